"""The command `sigraim inspect`."""

from sigraim.cli.log_options import GatheredOptions, LogsArgument, log_remarks, with_log_options
from sigraim.cli.options import Format, FormatOption
from sigraim.cli.present import present
from sigraim.output.csv_format import table_lines
from sigraim.output.progress import progress_bar
from sigraim.output.views import Views
lazy from sigraim.monitoring.show import inspection
lazy from sigraim.readers import inspect_log


@with_log_options
def command(
    logs: LogsArgument, log_options: GatheredOptions, output_format: FormatOption = Format.table
) -> int:
    """List the series that a receiver log holds.

    For each it gives the count, rate, gaps, mean, spread and correlation time.

    Example: sigraim inspect site.crx.gz --signals 'G*,E* 1C'
    """
    with progress_bar("Reading") as progress:
        summary = inspect_log(logs, log_options, progress)
    views = Views(
        blocks=lambda: inspection.blocks(summary),
        json_fields=lambda: inspection.json_fields(summary),
        csv_lines=lambda: table_lines(*inspection.csv_table(summary)),
        path=summary.name,
        notices=log_remarks(summary),
    )
    present(views, output_format)
    return 0
