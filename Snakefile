from snakemake.utils import min_version

min_version("9.20")


include: "workflow/rules/common.smk"
include: "workflow/rules/examples.smk"


if SETTINGS.simulation:

    include: "workflow/rules/simulation.smk"


if SETTINGS.box:

    include: "workflow/rules/inversion_helpers.smk"
    include: "workflow/rules/data.smk"
    include: "workflow/rules/kernels.smk"
    include: "workflow/rules/averaged.smk"
    include: "workflow/rules/positive.smk"
    include: "workflow/rules/surface.smk"
    include: "workflow/rules/models.smk"

    rule paper:
        """The paper's method alone, with its report."""
        input:
            expand(rules.publish_model.output, model="averaged"),
            expand("<results>/{page}.html", page=PAGES),

else:

    rule paper:
        input:
            refuse_paper,


for analysis in SETTINGS.analyses:

    include: f"workflow/rules/{analysis}.smk"


include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        expand("<results>/{page}.html", page=PAGES),
        DELIVERED,
