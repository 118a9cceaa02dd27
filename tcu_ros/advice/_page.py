"""The advice as one page of HTML, which needs no network and prints on one sheet."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from tcu_ros.advice import _report as report
from tcu_ros.advice._advise import Advice
from tcu_ros.advice._figures import letter, picture

_STYLE = """
body { font: 13px/1.4 system-ui, sans-serif; color: #222; max-width: 60em; margin: 1.5em auto;
       padding: 0 1em; }
h1 { font-size: 1.45em; margin: 0.1em 0 0.4em; }
h2 { font-size: 1.05em; margin: 1em 0 0.2em; }
p, ul { margin: 0.25em 0; }
ul { padding-left: 1.2em; }
svg { width: 100%; height: auto; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; padding: 0.15em 0.6em 0.15em 0; border-bottom: 1px solid #ddd; }
td:nth-child(n+3):not(:last-child) { white-space: nowrap; }
th { font-size: 0.85em; }
.best { font-weight: bold; background: #e6f5f0; }
.small { color: #555; font-size: 0.9em; }
@page { margin: 12mm; }
@media print { body { font-size: 10px; margin: 0; } }
"""


def page(advice: Advice) -> str:
    name, prices = escape(advice.site.scenario.mission.name), advice.brief.prices
    titles, *rows = report.table(advice)
    body = [_row("th", ["", *titles])]
    for number, (outcome, row) in enumerate(zip(advice.options, rows, strict=True)):
        body.append(_row("td", [letter(number), *row], outcome is advice.best))
    costs = "; ".join(
        f"{title}: {value:,g}{' (example)' * (key in prices.examples())}"
        for key, title, value in prices.table()
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>What to buy for {name}</title>
<style>{_STYLE}</style>
<p class="small">What to buy for {name}, by simulation</p>
<h1>{escape(report.headline(advice))}</h1>
{_each("p", report.findings(advice))}
{picture(advice)}
<div class="wide"><table>{"".join(body)}</table></div>
<h2>If the radio differs from its model</h2>
{_each("p", report.radios(advice))}
<h2>What was assumed</h2>
<ul>{_each("li", report.assumptions(advice))}</ul>
<p class="small">Prices in {escape(prices.currency)}. {escape(costs)}.</p>
</html>
"""


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _row(tag: str, cells: list[str], is_best: bool = False) -> str:
    opening = '<tr class="best">' if is_best else "<tr>"
    return f"{opening}{_each(tag, cells)}</tr>\n"
