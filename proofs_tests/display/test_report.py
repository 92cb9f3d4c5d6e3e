"""The HTML report, in a real browser."""

import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from blockproof.checks import verify
from blockproof.checks.verifying.guarantees import guarantees
from blockproof.checks.verifying.routes import Evidence
from blockproof.derivations import CATALOGUE, as_latex
from blockproof.derivations.notation.frameworks import FRAMEWORKS
from blockproof.display.report import render
from blockproof.estimators import ESTIMATORS

SHOWN = ["finite.small_p.bias", "finite.hybrid_p.conservative", "srs.big_block.cons", "stratified.big_block.unbiased"]


def test_the_page_works_offline(tmp_path, run):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    path = tmp_path / "report.html"
    assert run("verify", *SHOWN, "--html", path).status == 0
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        context = playwright.chromium.launch(executable_path=chromium, args=quiet).new_context(
            offline=True, permissions=["clipboard-read", "clipboard-write"], viewport={"width": 400, "height": 800}
        )
        page, requests, errors = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.goto(path.as_uri())
        expect(page.locator("#summary")).to_contain_text("3 proved")

        page.locator("#guarantees a.neither").click()
        expect(page.locator('[id="srs.big_block.conservative"] table.data')).to_be_visible()

        page.goto(path.as_uri() + "#finite.small_p.bias")
        claim = page.locator('[id="finite.small_p.bias"]')
        assert claim.locator("mfrac").first.bounding_box()["height"] > 15
        claim.get_by_role("button").first.click()
        expect(claim.get_by_role("button").first).to_have_text("Copied")
        [conclusion] = CATALOGUE["finite.small_p.bias"].statement.conclusions
        assert page.evaluate("navigator.clipboard.readText()") == as_latex(conclusion)
        assert "\\" not in "".join(page.locator("math").all_text_contents())
        assert page.evaluate("document.documentElement.scrollWidth") <= 400

        page.fill("#filter", "theorem 3.4.1")
        expect(page.locator(".claim:visible")).to_have_count(1)
    assert (set(requests), errors) == ({path.as_uri()}, [])


def test_text_stays_text():
    [result] = verify("finite.block.variance")
    assert "<img" not in render([replace(result, claim=replace(result.claim, says="<img src=x>"))])


def test_a_cell_follows_the_computed_verdict():
    [result] = verify("stratified.big_block.unbiased")
    assert guarantees([(result.claim, result.verdict)])["big_block", "stratified"].status == "unbiased"
    unproved = replace(result.finding, routes={**result.finding.routes, "algebra": Evidence("open", "")})
    assert guarantees([(result.claim, unproved.verdict)])["big_block", "stratified"].status == "open"


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_every_cell_has_a_claim(framework):
    for name in ESTIMATORS:
        ends = ("conservative", "conservative.as_printed", "unbiased")
        assert any(f"{framework}.{name}.{end}" in CATALOGUE for end in ends), name


def test_a_report_that_cannot_be_written_is_refused_before_the_work(run, tmp_path):
    assert run("verify", "--html", tmp_path / "absent" / "report.html").refused("does not exist")
    assert run("verify", "--html", tmp_path).refused("not a regular file")
