"""Formulas, on SymPy, and numbers with many digits, on mpmath, as leaves of the tower.

Each says only what the primitives' values are. Every derivative comes from the table of rules.

leaf          what the two share
precise       precise numbers
functions     the primitives as SymPy holds them
formulas      symbolic numbers, conditions on them, and unknown functions
notation      a formula as DVL
substitution  evaluating that DVL
simplifying, tex
procedures    their names in DVL
"""

NAMES = {"procedures": "symbolic symbolic? literal-function simplify substitute ->tex precise"}
