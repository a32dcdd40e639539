"""Anaheim under five conditions, beside the same scenario under one."""

import tempfile
from pathlib import Path

from benchmarks.harness import EXAMPLES, Scorecard, vertiplan

SCENARIO = EXAMPLES / "anaheim-weather.toml"


def main():
    text = SCENARIO.read_text()
    neutral = (
        text[: text.index("[[conditions]]")] + '[[conditions]]\nname = "Fair"\nprobability = 1\n'
    )
    with Scorecard() as card, tempfile.TemporaryDirectory() as folder:
        (single := Path(folder) / "one.toml").write_text(neutral)
        vertiplan("evaluate", single)  # Compiles the kernels, if need be.
        one, five = (vertiplan("solve", path, "--json", repeats=3) for path in (single, SCENARIO))
        assert (five.json["status"], len(five.json["conditions"])) == ("optimal", 5)
        card.show("one condition", one.seconds, "s")
        card.show("five conditions, and the fair-weather plan", five.seconds, "s")
        card.show("ratio", five.seconds / one.seconds, "times", at_most=5)


if __name__ == "__main__":
    main()
