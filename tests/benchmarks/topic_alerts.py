"""Simulates steady traffic, and measures false alerts and how soon a fivefold jump is caught.

uv run python -m tests.benchmarks.topic_alerts [--weeks N] [--seed S]
"""

import argparse
from collections import Counter

import numpy as np

from app.services.topics.jumps import jumped, weekday_factor
from app.services.topics.topic_alerts import DAYS_COMPARED

# The rule is applied this often. The worker's two minutes would take too long to simulate.
LOOKS_A_DAY = 144
TOPICS = 200
WEEKDAYS = np.array([1.35, 1.25, 1.15, 1.1, 1.0, 0.6, 0.55])
HISTORY = (DAYS_COMPARED + 1) * LOOKS_A_DAY


def rates(busiest, days):
    """Dislikes in each step and topic. Topic n has 1/n of the busiest, and nights are quiet."""
    hours = 1 - 0.8 * np.cos(2 * np.pi * np.arange(LOOKS_A_DAY) / LOOKS_A_DAY)
    steps = np.outer(np.resize(WEEKDAYS, days), hours).ravel() / LOOKS_A_DAY
    return np.outer(steps, busiest / np.arange(1, TOPICS + 1))


def by_topic(dislikes):
    return Counter(dict(enumerate(dislikes.tolist())))


def alerts(dislikes):
    """Gives the topics that have jumped at each step after the first 29 days."""
    total = np.cumsum(np.pad(dislikes, ((1, 0), (0, 0))), axis=0)
    overall, weeks = total.sum(axis=1), 7 * LOOKS_A_DAY * np.arange(1, DAYS_COMPARED // 7 + 1)
    for now in range(HISTORY + 1, len(total)):
        yesterday = total[now - LOOKS_A_DAY]
        before = yesterday - total[now - HISTORY]
        same_weekdays = overall[now - weeks] - overall[now - weeks - LOOKS_A_DAY]
        weekday = weekday_factor(same_weekdays.tolist(), before.sum(), DAYS_COMPARED)
        yield jumped(by_topic(total[now] - yesterday), by_topic(before), DAYS_COMPARED, weekday)


def share_of_weeks_with_a_false_alert(busiest, weeks, chance):
    raised = list(map(bool, alerts(chance.poisson(rates(busiest, DAYS_COMPARED + 1 + 7 * weeks)))))
    return np.reshape(raised, (weeks, -1)).any(axis=1).mean()


def hours_to_catch(busiest, trials, chance):
    """The jump starts at a random time of the week. One that a day does not catch gives inf."""
    steady, hours = rates(busiest, DAYS_COMPARED + 9), []
    for start in chance.integers(7 * LOOKS_A_DAY, size=trials):
        window = steady[start : start + HISTORY + LOOKS_A_DAY].copy()
        window[HISTORY:, 0] *= 5
        steps = (n for n, found in enumerate(alerts(chance.poisson(window)), 1) if 0 in found)
        hours.append(next(steps, np.inf) * 24 / LOOKS_A_DAY)
    return np.array(hours)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for busiest in (5, 10, 20, 100):
        chance = np.random.default_rng(options.seed)
        false = share_of_weeks_with_a_false_alert(busiest, options.weeks, chance)
        hours = hours_to_catch(busiest, options.weeks, chance)
        print(
            f"{busiest:>3} dislikes a day in the busiest topic: a false alert in {false:.1%} of "
            f"weeks; {np.isfinite(hours).mean():.1%} of jumps caught within a day, "
            f"half within {np.median(hours):.0f} hours"
        )


if __name__ == "__main__":
    main()
