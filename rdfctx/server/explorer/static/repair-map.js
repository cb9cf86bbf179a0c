// Repairs as points. A cluster has a colour and a letter, so that colour is never the only sign.

import { svg } from "./dom.js";

// Okabe and Ito's colours, which stay apart with any colour vision.
const COLOURS = ["#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00", "#0072b2", "#999999"];
const [WIDTH, HEIGHT, MARGIN] = [420, 320, 26];

export const clusterColour = (n) => COLOURS[n % COLOURS.length];
export const clusterName = (n) => (n < 26 ? String.fromCharCode(65 + n) : `Z${n - 24}-`);

/** One scale for both axes, since distances are all that the map means. */
function placed(points) {
  const ranges = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis]))));
  const scale = Math.min(...[WIDTH, HEIGHT].map((size, axis) => (size - 2 * MARGIN) / (ranges[axis][1] - ranges[axis][0] || 1e-9)));
  return points.map((point) => [WIDTH, HEIGHT].map((size, axis) => size / 2 + (point[axis] - (ranges[axis][0] + ranges[axis][1]) / 2) * scale));
}

/** Points that would hide each other move apart along a spiral, so that each can be clicked. */
function spreadOut(points, gap) {
  const taken = [];
  const isFree = ([x, y]) => x > gap / 2 && y > gap / 2 && x < WIDTH - gap / 2 && y < HEIGHT - gap / 2
    && taken.every(([a, b]) => Math.hypot(x - a, y - b) >= gap);
  for (const [x, y] of points) {
    let spot = [x, y];
    for (let turn = 1; turn < 2000 && !isFree(spot); turn++) spot = [x + (turn / 6) * Math.cos(turn), y + (turn / 6) * Math.sin(turn)];
    taken.push(spot);
  }
  return taken;
}

export function repairMap({ repairs, clusters }, picked, toggle, describe) {
  const radius = repairs.length > 40 ? 10 : 15;
  const points = spreadOut(placed(repairs.map(({ point }) => point)), 2 * radius + 2);
  const dot = (position, cluster) => {
    const onkeydown = (event) => {
      if (event.key !== " " && event.key !== "Enter") return;
      event.preventDefault();
      toggle(position);
    };
    return svg("g", {
      id: `repair-${position}`, class: "repair", role: "checkbox", tabindex: 0, "aria-checked": String(picked.has(position)),
      transform: `translate(${points[position]})`, onclick: () => toggle(position), onkeydown,
    },
    svg("title", {}, `Repair ${clusterName(cluster)}${position}. ${describe(position)}`),
    svg("circle", { r: radius, fill: clusterColour(cluster) }),
    svg("text", { "font-size": radius * 0.85 }, `${clusterName(cluster)}${position}`));
  };
  return svg("svg", { class: "map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": "Map of repairs" },
    clusters.map(({ positions }, cluster) => positions.map((position) => dot(position, cluster))));
}
