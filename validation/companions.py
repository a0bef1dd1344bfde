"""Run the companion analyses' studies, and print their figures beside their targets."""

from validation import (
    array_design,
    broadband,
    coulomb,
    finite_difference,
    plane_choice,
    structure,
)
from validation.scoring import table
from validation.studies import build, example

STUDIES = ("noto", "chuetsu_oki", "samos", "arrays", "ridgecrest", "parkfield", "miyagi")
ANALYSES = {
    "Plane choice": plane_choice,
    "Array design": array_design,
    "Broadband motion": broadband,
    "Coulomb stress": coulomb,
    "Finite differences": finite_difference,
    "Velocity structure": structure,
}

if __name__ == "__main__":
    for study in STUDIES:
        build(example(study))
    print(table({title: list(module.rows()) for title, module in ANALYSES.items()}))
