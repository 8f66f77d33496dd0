"""From the keys of a position file to what the test must do, with presets and defaults."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sigraim.config.document import Document
from sigraim.config.validation import Fault
from sigraim.gnss.names import CONSTELLATION_LETTERS
from sigraim.notices import Notice
from sigraim.position import AraimSpec, Budgets, PositionSpec, Ranging, Support, warnings
from sigraim.position.file.keys import AraimSection, PositionFile, SatelliteSupport
from sigraim.position.file.places import placed
from sigraim.position.operations import CUSTOMARY_BETA, OPERATIONS, Operation

# What the availability studies of Working Group C assume.
_ASSUMED = {"b_nom": 0.75, "p_sat": 1e-5, "p_const": 1e-4}
_ASSUMED_URE_PER_URA = 2 / 3
_BUDGET_KEYS = ("phmi_vert", "phmi_hor", "pfa_vert", "pfa_hor", "p_thres", "p_emt", "n_es")


def spec_faults(file: PositionFile) -> Iterator[Fault]:
    """Keys that the chosen kind of test lacks, or cannot honour."""
    return _araim_faults(file) if file.araim else _raim_faults(file)


def _raim_faults(file: PositionFile) -> Iterator[Fault]:
    wanted = file.requirements
    if _operation(file).val_m is not None:
        yield (
            ("requirements", "operation"),
            f"{wanted.operation} has vertical guidance, which needs ARAIM: a test for one fault at "
            "a time does not bound its risk. Add [araim] and a table such as [araim.G].",
        )
        return
    if wanted.alpha is None:
        yield ("requirements", "alpha"), "is missing."
    if wanted.beta is None and wanted.operation is None:
        yield ("requirements", "beta"), "is missing."
    if file.ranging is None:
        yield ("ranging",), "is missing."
    for key in ("max_emt", "max_sigma_acc"):
        if getattr(wanted, key) is not None:
            yield ("requirements", key), "needs ARAIM: add an [araim] table."
    for index, satellite in enumerate(file.satellite):
        for key in sorted(satellite.model_fields_set & set(SatelliteSupport.model_fields)):
            yield ("satellite", index, key), "needs ARAIM: add an [araim] table."


def _araim_faults(file: PositionFile) -> Iterator[Fault]:
    if file.receiver.type == "station":
        yield ("receiver", "type"), "ARAIM protects a position, so it is not for a station."
    if file.requirements.max_bias is not None:
        yield ("requirements", "max_bias"), "is for a station, and does not go with [araim]."
    if file.clock:
        yield ("clock",), "does not go with [araim]."
    for index, satellite in enumerate(file.satellite):
        if satellite.sigma is not None:
            yield ("satellite", index, "sigma"), "does not go with [araim]. Use sigma_ura."


def _operation(file: PositionFile) -> Operation:
    name = file.requirements.operation
    return OPERATIONS[name] if name else Operation(Budgets())


def raim_spec(document: Document, file: PositionFile) -> tuple[PositionSpec, list[Notice]]:
    """With warnings on where the file asks for less than its operation."""
    wanted = file.requirements
    assert file.ranging is not None
    assert wanted.alpha is not None
    with placed(document, "ranging", "sigma"):
        ranging = Ranging(file.ranging.sigma.constant, file.ranging.sigma.zenith)
    with placed(document, "requirements"):
        spec = PositionSpec(
            alpha=wanted.alpha,
            beta=wanted.beta or CUSTOMARY_BETA,
            ranging=ranging,
            hal_m=wanted.hal or _operation(file).hal_m,
            val_m=wanted.val,
            max_bias_m=wanted.max_bias,
            receiver=file.receiver.type,
            protection=wanted.protection,
            exclusion=wanted.exclusion,
        )
    loosened_risk = warnings.of_preset(wanted.operation, "beta", spec.beta, CUSTOMARY_BETA)
    return spec, [*_loosened_limits(file), *loosened_risk]


def araim_spec(
    document: Document, file: PositionFile, araim: AraimSection
) -> tuple[AraimSpec, list[Notice]]:
    """With warnings on what the file leaves to be assumed, or gives in vain."""
    wanted, preset = file.requirements, _operation(file)
    hal_m = wanted.hal or preset.hal_m
    if hal_m is None:
        raise document.error(
            ("requirements",), "ARAIM needs hal, the horizontal alert limit, or an operation."
        )
    stated = _stated_support(document, file, araim)
    with placed(document, "araim"):
        spec = AraimSpec(
            support={name: _support(values) for name, values in stated.items()},
            hal_m=hal_m,
            val_m=wanted.val or preset.val_m,
            max_emt_m=wanted.max_emt or preset.max_emt_m,
            max_sigma_acc_m=wanted.max_sigma_acc or preset.max_sigma_acc_m,
            budgets=_budgets(araim, preset.budgets),
            exclusion=araim.exclusion or wanted.exclusion,
            constellation_exclusion=araim.constellation_exclusion,
            fault_modes=araim.fault_modes,
            airborne=araim.airborne,
        )
    loosened_risk = warnings.of_preset(
        wanted.operation, "an integrity risk", spec.budgets.phmi, preset.budgets.phmi
    )
    return spec, [
        *_assumptions(stated),
        *_unused_keys(file),
        *_loosened_limits(file),
        *loosened_risk,
    ]


def _budgets(araim: AraimSection, preset: Budgets) -> Budgets:
    given = {key: value for key in _BUDGET_KEYS if (value := getattr(araim, key)) is not None}
    if araim.exposure is not None:
        given["exposure_s"] = araim.exposure
    phmi = given.get("phmi_vert", preset.phmi_vert) + given.get("phmi_hor", preset.phmi_hor)
    # Unless it is given, p_thres keeps its share of the integrity budget.
    return replace(preset, **{"p_thres": preset.p_thres * (phmi / preset.phmi)} | given)


def _stated_support(
    document: Document, file: PositionFile, araim: AraimSection
) -> dict[str, dict[str, Any]]:
    """The keys that hold for each constellation, and for each satellite with some of its own."""
    tables = {
        letter: {key: value for key, value in table if value is not None}
        for letter in CONSTELLATION_LETTERS
        if (table := getattr(araim, letter.lower())) is not None
    }
    stated = {letter: keys for letter, keys in tables.items() if "sigma_ura" in keys}
    for index, satellite in enumerate(file.satellite):
        own = {
            key: value
            for key, value in satellite
            if key in SatelliteSupport.model_fields and value is not None
        }
        if own:
            stated[satellite.id] = tables.get(satellite.id[0], {}) | own
            if "sigma_ura" not in stated[satellite.id]:
                raise document.error(
                    ("satellite", index), f"needs sigma_ura, here or in [araim.{satellite.id[0]}]."
                )
    return stated


def _support(stated: dict[str, Any]) -> Support:
    values = _ASSUMED | {"sigma_ure": _ASSUMED_URE_PER_URA * stated["sigma_ura"]} | stated
    return Support(
        sigma_ura_m=values["sigma_ura"],
        sigma_ure_m=values["sigma_ure"],
        b_nom_m=values["b_nom"],
        p_sat=values["p_sat"],
        p_const=values["p_const"],
        mfd_sat_s=float(values.get("mfd_sat", Support.mfd_sat_s)),
        mfd_const_s=float(values.get("mfd_const", Support.mfd_const_s)),
    )


def _assumptions(stated: dict[str, dict[str, Any]]) -> Iterator[Notice]:
    wording = {"sigma_ure": "2/3 of sigma_ura"} | {k: f"{v:g}" for k, v in _ASSUMED.items()}
    for letter in sorted({name[0] for name in stated}):
        tables = [keys for name, keys in stated.items() if name[0] == letter]
        assumed = {key: text for key, text in wording.items() if any(key not in t for t in tables)}
        if assumed:
            yield warnings.assumed_support(letter, assumed)


def _loosened_limits(file: PositionFile) -> Iterator[Notice]:
    wanted, preset = file.requirements, _operation(file)
    for key, given_m, usual_m in (
        ("hal", wanted.hal, preset.hal_m),
        ("val", wanted.val, preset.val_m),
        ("max_emt", wanted.max_emt, preset.max_emt_m),
        ("max_sigma_acc", wanted.max_sigma_acc, preset.max_sigma_acc_m),
    ):
        yield from warnings.of_preset(wanted.operation, key, given_m, usual_m, " m")


def _unused_keys(file: PositionFile) -> Iterator[Notice]:
    wanted = file.requirements
    given = {
        "alpha": wanted.alpha is not None,
        "beta": wanted.beta is not None,
        'protection = "slope"': wanted.protection == "slope",
        "[ranging]": file.ranging is not None,
    }
    if unused := [key for key, is_given in given.items() if is_given]:
        yield warnings.unused_by_araim(unused)
