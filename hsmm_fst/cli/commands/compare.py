"""hsmm-fst compare"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from hsmm_fst.cli import options, scoring


@click.command("compare")
@click.argument("ref", type=options.PATH)
@click.argument("hyp_a", type=options.PATH)
@click.argument("hyp_b", type=options.PATH)
@scoring.same
@scoring.normalise_text
@scoring.no_ids
@click.option(
    "--most",
    type=click.IntRange(min=0),
    default=5,
    show_default=True,
    help="How many of the utterances that differ most to show.",
)
@click.option(
    "--words", type=options.PATH, help="Lattices' words.  [default: words.txt beside each]"
)
@options.as_json
@options.encoding
def command(ref: Path, hyp_a: Path, hyp_b: Path, as_json: bool, **flags: Any) -> None:
    """Test whether system B makes fewer errors than A.

    HYP_A and HYP_B are Kaldi text files or lattice archives. An archive is scored by its best
    paths, and also gets its oracle error rate and density.
    """
    from hsmm_fst.api.scoring import compare

    result = compare(ref, hyp_a, hyp_b, **flags)
    click.echo(
        json.dumps(result, indent=2, ensure_ascii=False) if as_json else "\n".join(_report(result))
    )


def _report(result: dict[str, Any]) -> Iterator[str]:
    for side in "ab":
        yield f"{side.upper()}: error rate {scoring.describe_errors(result[side])}"
        if "oracle" in result[side]:
            yield "   " + scoring.describe_oracle(result[side]["oracle"]).replace("\n", "\n   ")
    if result["interval"]:
        yield (
            "relative error reduction from A to B: {relative_reduction:.1f}% "
            "(95% interval {interval[0]:.1f} to {interval[1]:.1f})"
        ).format_map(result)
    better = "B" if result["b"]["errors"] < result["a"]["errors"] else "A"
    verdict = (
        f"{better} is significantly better"
        if result["p_value"] < 0.05
        else "no significant difference"
    )
    yield f"paired permutation test: p = {result['p_value']:.2g}; {verdict} at the 5% level"
    yield "utterances won: {utterances_a_better} by A, {utterances_b_better} by B".format_map(
        result
    )
    for row in result["largest_differences"]:
        yield "\n{id}: A has {errors_a} error(s), B has {errors_b}".format_map(row)
        yield "  REF {reference}\n  A   {a}\n  B   {b}".format_map(row)
