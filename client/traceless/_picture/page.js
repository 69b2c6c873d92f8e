// Draws the `Picture` that the page holds. Ids reach the page only as text: never as markup, and
// never in a selector.
"use strict";

const byId = (id) => document.getElementById(id);
const picture = JSON.parse(byId("picture").textContent);

// Okabe and Ito's colours, which stay apart under colour blindness. Greater depths share the last.
const COLOURS = ["#d55e00", "#e69f00", "#009e73", "#56b4e9", "#0072b2", "#cc79a7", "#8a929e"];
const colourOf = (depth) => COLOURS[Math.min(depth, COLOURS.length - 1)];
const deepest = Math.max(0, ...picture.depths);
const counted = (n, one, many) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

/** A sunflower's spiral spaces the vertices evenly, and makes each depth a band round the last. */
function onSpiral(i) {
  const [radius, angle] = [36 * Math.sqrt(i), i * Math.PI * (3 - Math.sqrt(5))];
  return { x: 2 * radius * Math.cos(angle), y: radius * Math.sin(angle) };
}

const vertices = picture.ids.map((label, i) => ({
  position: onSpiral(i),
  data: {
    id: `v${i}`,
    label,
    depth: picture.depths[i],
    colour: colourOf(picture.depths[i]),
    size: picture.depths[i] === 0 && deepest > 0 ? 28 : 16,
  },
}));
const edges = picture.edges.map(([u, v, label]) => ({
  data: { source: `v${u}`, target: `v${v}`, label },
}));

const drawing = cytoscape({
  container: byId("drawing"),
  elements: [...vertices, ...edges],
  maxZoom: 4,
  minZoom: 0.02,
  autounselectify: true,
  layout: { name: "preset" },
  style: [
    {
      selector: "node",
      style: {
        label: "data(label)",
        width: "data(size)",
        height: "data(size)",
        "background-color": "data(colour)",
        color: "#1c2430",
        "font-size": 13,
        "min-zoomed-font-size": 5,
        "text-valign": "bottom",
        "text-margin-y": 2,
        "text-wrap": "ellipsis",
        "text-max-width": 170,
        "text-outline-color": "#fff",
        "text-outline-width": 2,
      },
    },
    {
      selector: "edge",
      style: {
        width: 1,
        "curve-style": "bezier",
        "line-color": edges.length > 600 ? "#dfe3e8" : "#b9c0ca",
        "target-arrow-color": "#8a929e",
        "target-arrow-shape": picture.directed ? "triangle" : "none",
        "arrow-scale": 0.8,
      },
    },
    {
      // Where there are many edges, only those of a chosen vertex have room for their labels.
      selector: edges.length <= 60 ? "edge" : "edge.shown",
      style: { label: "data(label)", color: "#535d6b", "font-size": 10, "text-rotation": "autorotate" },
    },
    { selector: ".faded", style: { opacity: 0.15 } },
    { selector: "edge.shown", style: { "line-color": "#535d6b", "z-index": 1 } },
    { selector: "node.found", style: { "border-width": 3, "border-color": "#1c2430" } },
  ],
});

function fit(elements) {
  drawing.fit(elements, 24);
  if (drawing.zoom() > 1.5) {
    drawing.zoom(1.5);
    drawing.center(elements);
  }
}

function zoomBy(factor) {
  const renderedPosition = { x: drawing.width() / 2, y: drawing.height() / 2 };
  drawing.zoom({ level: drawing.zoom() * factor, renderedPosition });
}

function say(status) {
  byId("status").textContent = status + (picture.omission && `: ${picture.omission}`);
}

function showAll() {
  drawing.elements().removeClass("faded found shown");
  const size = [counted(vertices.length, "vertex", "vertices"), counted(edges.length, "edge", "edges")];
  say(size.join(", "));
}

function highlight(found, shown, status) {
  drawing.batch(() => {
    drawing.elements().removeClass("found shown").addClass("faded");
    shown.removeClass("faded").addClass("shown");
    found.addClass("found");
  });
  say(status);
}

function search() {
  const text = byId("search").value.toLowerCase();
  const found = drawing.nodes().filter((v) => v.data("label").toLowerCase().includes(text));
  if (text) highlight(found, found, counted(found.length, "match", "matches"));
  else showAll();
  if (found.length) fit(text ? found.closedNeighborhood() : drawing.elements());
}

for (let depth = 0; deepest > 0 && depth <= Math.min(deepest, COLOURS.length - 1); depth++) {
  const entry = byId("legend").appendChild(document.createElement("span"));
  entry.appendChild(document.createElement("i")).style.background = colourOf(depth);
  entry.append(`depth ${depth}${depth === COLOURS.length - 1 && deepest > depth ? "+" : ""}`);
}
byId("search").addEventListener("input", search);
byId("zoom-in").addEventListener("click", () => zoomBy(1.4));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 1.4));
byId("fit").addEventListener("click", () => fit(drawing.elements()));
drawing.on("tap", ({ target }) => {
  if (target === drawing || !target.isNode()) return showAll();
  const status = `${target.data("label")}, at depth ${target.data("depth")}`;
  highlight(target, target.closedNeighborhood(), status);
});

/** Forces untangle a small graph. A large one stays on its spiral, as they would make a knot. */
function untangle() {
  const forces = { idealEdgeLength: () => 60, nodeRepulsion: () => 200000, nodeOverlap: 20 };
  drawing.layout({ name: "cose", animate: false, nodeDimensionsIncludeLabels: true, ...forces }).run();
  // Labels are wide, and so are most windows.
  const { w, h } = drawing.nodes().boundingBox();
  const stretch = Math.min(Math.max(drawing.width() / drawing.height() / (w / h), 1), 2.5) || 1;
  drawing.nodes().positions((v) => ({ x: v.position("x") * stretch, y: v.position("y") }));
}

showAll();
drawing.resize();
if (vertices.length <= 150) untangle();
fit(drawing.elements());
// A page that loads hidden, as in a notebook's other tab, has no size until it is shown.
if (!drawing.width()) drawing.one("resize", () => fit(drawing.elements()));
