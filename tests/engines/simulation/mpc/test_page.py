import re

from tests.support import ROOT


def test_the_table_from_paper_to_code_names_files_and_tests_that_exist():
    table = (ROOT / "docs" / "simulations.md").read_text().split("## From the paper to the code")[1]
    places = re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", table)
    assert len(places) > 40
    for file, test in places:
        text = (ROOT / ("tests" if "/test_" in file else "streamoracle") / file).read_text()
        assert not test or f"def {test}(" in text
