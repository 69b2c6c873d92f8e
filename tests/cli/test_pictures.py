"""The page that draws a subgraph, in a real browser."""

import os
import shutil

import networkx as nx
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

import traceless_server
from traceless import _picture

BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1000,700"
)
HOSTILE = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=\"document.title='run'\">",
    "<!--<script>",
    "$data ${x} \\ ' \" &amp;",
    "__proto__",
    "日本語",
]


@pytest.fixture(scope="module")
def browser():
    if not (BROWSER and DRIVER):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    # With the driver named, Selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    def open_page(text):
        (tmp_path / "page.html").write_text(text, "utf-8")
        browser.get((tmp_path / "page.html").as_uri())
        return lambda expression: browser.execute_script(f"return {expression}")

    yield open_page
    assert browser.get_log("browser") == []  # no error, and no fetch that the policy refused


def status(browser):
    return browser.find_element(By.ID, "status").text


@pytest.mark.slow
def test_colours_search_and_zoom(browser, show):
    with traceless_server.open("examples/deps.csv") as graph:
        value = show(graph.subgraph("app", 2).to_html())
    assert status(browser) == "5 vertices, 6 edges"
    nodes = "drawing.nodes().map(v => [v.data('label'), v.style('background-color'), v.position()])"
    colour = {label: shade for label, shade, _ in value(nodes)}
    assert colour["db"] == colour["web"] and len(set(colour.values())) == 3
    assert len({(round(place["x"]), round(place["y"])) for *_, place in value(nodes)}) == 5
    before = value("drawing.zoom()")
    browser.find_element(By.ID, "zoom-in").click()
    assert value("drawing.zoom()") > before
    browser.find_element(By.ID, "search").send_keys("P")
    assert status(browser) == "2 matches"
    assert value("drawing.nodes('.found').map(v => v.data('label'))") == ["app", "http"]


@pytest.mark.slow
def test_ids_stay_text(browser, show):
    with traceless_server.open([("a\nb\u202e", v) for v in HOSTILE]) as graph:
        found = graph.subgraph("a\nb\u202e", 1)
    value = show(found.to_html())
    labels = value("drawing.nodes().map(v => v.data('label'))")
    assert labels == ["a\\nb\\u202e", *sorted(HOSTILE)]
    value("void drawing.nodes().filter(v => v.data('label')[1] == 'i').emit('tap')")
    assert status(browser) == f"{HOSTILE[1]}, at depth 1" and browser.title == "Subgraph"
    show(f"<meta charset=utf-8><title>Notebook</title>{found._repr_html_()}")
    browser.switch_to.frame(0)
    assert status(browser) == "7 vertices, 6 edges"
    browser.switch_to.default_content()


@pytest.mark.slow
def test_large_integers_and_nothing_at_all(browser, show):
    with traceless_server.open([(2**62 + 1, 2**62 + 2)]) as graph:
        value = show(graph.subgraph(2**62 + 1).to_html())
        assert value("drawing.nodes()[0].data('label')") == str(2**62 + 1)
        show(graph.subgraph([]).to_html())
        assert status(browser) == "0 vertices, 0 edges"


@pytest.mark.parametrize("peer", [nx.path_graph(2000), nx.complete_graph(200)])
def test_what_is_too_large_is_thinned_to_the_nearest_with_all_their_edges(peer):
    with traceless_server.open(peer) as graph:
        picture = _picture.thinned(**vars(graph.subgraph(0, None)))
    kept = len(picture.ids)
    assert picture.ids == list(map(str, range(kept))) and f"nearest {kept}" in picture.omission
    assert sorted(edge[:2] for edge in picture.edges) == sorted(peer.subgraph(range(kept)).edges)
    one_more = peer.subgraph(range(kept + 1)).number_of_edges()
    assert len(picture.edges) <= _picture.MOST_EDGES
    assert kept == _picture.MOST_VERTICES or one_more > _picture.MOST_EDGES
