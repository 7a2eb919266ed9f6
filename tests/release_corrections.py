"""The only departures from the release: results that it stated wrongly, and limits since lifted.

Each entry gives a line of a frozen file, and the line that is checked in its place. Its comment
says why the released line cannot stand. A program that worked and now does not is no entry here:
it is a fault in the product.
"""

CORRECTIONS: dict[str, str] = {}
