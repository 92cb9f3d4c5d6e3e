"""Options that are given twice."""

NESTED = "site,pair,z,y,other\nN,1,1,3,0\nN,1,0,1,0\nS,1,1,8,0\nS,1,0,4,0\n"


def test_blocks_nest_and_any_other_repeat_is_noted(run, write):
    flags = ["--outcome", "other", "--outcome", "y", "--treatment", "z", "--block", "site", "--block=pair", "--json"]
    found = run("estimate", write(NESTED), *flags).json
    assert (found["blocks"], found["columns"]["block"], found["columns"]["outcome"]) == (2, ["site", "pair"], ["y"])
    assert "--outcome was given more than once" in found["notes"][0]
