from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

from sigraim.parallel import MAX_TASKS_IN_FLIGHT, in_order


def test_results_come_in_order_and_endless_tasks_are_not_all_taken():
    tasks = count()
    with ThreadPoolExecutor(3) as pool:
        first = list(islice(in_order(pool, str, tasks), 500))
    assert first == [(number, str(number)) for number in range(500)]
    assert next(tasks) <= 500 + MAX_TASKS_IN_FLIGHT
