# Reproduces Hushchyn and Ustyuzhanin (arXiv:2001.06386). The settings are in config/README.md.
#
# The stages and targets are in workflow/Snakefile, because a module taken from git cannot
# include anything from a file at the top of its repository.


include: "workflow/Snakefile"


# An included file cannot name the default target.
rule default:
    input:
        rules.all.input,
