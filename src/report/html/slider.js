// @ts-check
"use strict";
/** @typedef {[number, number]} Xy */
/** @typedef {number[]} Affine A centre, then the images of two unit vectors: six numbers. */
/** @typedef {{time: number, jitter: number, sun: Xy, holes: Affine, shift: Xy, footprint: Affine, closeUp: Xy}} Frame */
/**
 * The aperture in its own frame. An arc is an ellipse and then two angles, and a segment is its two ends.
 * @typedef {{ellipse: Affine | null, corners: Xy[], obscuration: number, vanes: Xy[], vaneHalfWidth: number,
 *   segments: number[][], arcs: number[][]}} Shape
 */
/**
 * @type {{frames: Frame[], curve: Xy[], holes: number[][], allHoles: boolean, flare: number,
 *   shape: Shape, diffuser: number[], view: number[], closeUpSize: number}}
 */
const scene = JSON.parse(element("scene").textContent ?? "");
const slider = /** @type {HTMLInputElement} */ (element("time"));
const [INSIDE, RIM, OUTSIDE, INK] = ["#0072b2", "#d55e00", "#cdcdcd", "#222"];

/** @param {string} id @returns {HTMLElement} */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {Affine} m @param {number} x @param {number} y @returns {Xy} */
function apply(m, x, y) {
  return [m[0] + m[2] * x + m[4] * y, m[1] + m[3] * x + m[5] * y];
}

/** Clears a canvas. @param {string} id @returns {[CanvasRenderingContext2D, number, number]} */
function surface(id) {
  const canvas = /** @type {HTMLCanvasElement} */ (element(id));
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "13px system-ui, sans-serif";
  return [pen, width, height];
}

/** The point that `m` takes to (u, v). @param {Affine} m @param {number} u @param {number} v @returns {Xy} */
function undo(m, u, v) {
  const area = m[2] * m[5] - m[3] * m[4];
  return [((u - m[0]) * m[5] - (v - m[1]) * m[4]) / area, ((v - m[1]) * m[2] - (u - m[0]) * m[3]) / area];
}

/** Whether light passes at a point of the aperture. @param {Xy} point @returns {boolean} */
function isOpen([p, q]) {
  const { ellipse, corners, obscuration, vanes, vaneHalfWidth } = scene.shape;
  let within = ellipse !== null && Math.hypot(...undo(ellipse, p, q)) < 1;
  corners.forEach(([x, y], index) => {
    const [nextX, nextY] = corners[(index + 1) % corners.length];
    if (y > q !== nextY > q && p < x + (q - y) / (nextY - y) * (nextX - x)) within = !within;
  });
  return within && Math.hypot(p, q) >= obscuration
    && !vanes.some(([x, y]) => x * p + y * q > 0 && Math.abs(x * q - y * p) < vaneHalfWidth);
}

/** The colour of a hole's spot, from points round its edge. @param {Frame} frame @param {number[]} hole @returns {string} */
function colorOf(frame, [x, y, radius]) {
  const [left, bottom, right, top] = scene.diffuser;
  /** @type {Xy[]} */
  const seen = [];
  for (let step = 0; step < 16; step++) {
    const [u, v] = apply(frame.holes, x + radius * Math.cos(step * Math.PI / 8), y + radius * Math.sin(step * Math.PI / 8));
    const point = undo(frame.footprint, u, v);
    if (u > left && u < right && v > bottom && v < top && isOpen(point)) seen.push(point);
  }
  // A thin vane may pass between the points.
  /** @type {(vane: Xy) => boolean} */
  const splits = ([cos, sin]) => [1, -1].every((side) => seen.some(([p, q]) => cos * p + sin * q > 0 && side * (cos * q - sin * p) > 0));
  return seen.length === 0 ? OUTSIDE : seen.length < 16 || scene.shape.vanes.some(splits) ? RIM : INSIDE;
}

/**
 * Draws the part of the diffuser about `center` that is at least `size` mm wide and high.
 * @param {string} id @param {Frame} frame @param {Xy} center @param {Xy} size @param {boolean} withSpots
 * @returns {void}
 */
function drawPlate(id, frame, center, size, withSpots) {
  const [pen, width, fullHeight] = surface(id);
  const height = fullHeight - 22;
  const scale = Math.min(width / size[0], height / size[1]);
  /** @type {(point: Xy) => Xy} */
  const place = ([u, v]) => [width / 2 + (u - center[0]) * scale, height / 2 - (v - center[1]) * scale];
  /** @type {(m: Affine, x: number, y: number, radius: number, from?: number, to?: number) => void} */
  const circle = (m, x, y, radius, from = 0, to = 2 * Math.PI) => {
    pen.save();
    pen.transform(m[2] * scale, -m[3] * scale, m[4] * scale, -m[5] * scale, ...place(apply(m, x, y)));
    pen.beginPath();
    pen.arc(0, 0, radius, from, to);
    pen.restore();
  };
  const [left, top] = place([scene.diffuser[0], scene.diffuser[3]]).map((at) => Math.max(at, -9));
  const [right, bottom] = place([scene.diffuser[2], scene.diffuser[1]]).map((at) => Math.min(at, width + height));
  // Light beyond the diffuser's edge makes no spot.
  pen.save();
  pen.beginPath();
  pen.rect(left, top, Math.max(right - left, 0), Math.max(bottom - top, 0));
  pen.clip();
  const isLens = scene.flare !== 0 || frame.shift[0] !== 0 || frame.shift[1] !== 0;
  for (const hole of withSpots ? scene.holes : []) {
    const [x, y] = place(apply(frame.holes, hole[0], hole[1]));
    if (Math.abs(x - width / 2) > width || Math.abs(y - height / 2) > height) continue;
    pen.save();
    if (isLens && hole[2] * scale > 3) {
      circle(frame.holes, hole[0] + frame.shift[0], hole[1] + frame.shift[1], hole[2] + scene.flare);
      pen.clip();
    }
    circle(frame.holes, hole[0], hole[1], Math.max(hole[2], 0.6 / scale));
    pen.fillStyle = colorOf(frame, hole);
    pen.fill();
    pen.restore();
  }
  pen.restore();
  pen.strokeStyle = pen.fillStyle = INK;
  const f = frame.footprint;
  for (const [p, q, nextP, nextQ] of scene.shape.segments) {
    pen.beginPath();
    pen.moveTo(...place(apply(f, p, q)));
    pen.lineTo(...place(apply(f, nextP, nextQ)));
    pen.stroke();
  }
  for (const arc of scene.shape.arcs) {
    const linear = [0, 0, ...f.slice(2)];
    const image = [...apply(f, arc[0], arc[1]), ...apply(linear, arc[2], arc[3]), ...apply(linear, arc[4], arc[5])];
    circle(image, 0, 0, 1, arc[6], arc[7]);
    pen.stroke();
  }
  pen.strokeStyle = "#009e73";
  pen.strokeRect(left, top, right - left, bottom - top);
  if (id === "plate") {
    const [side, [x, y]] = [Math.max(scene.closeUpSize * scale, 4), place(frame.closeUp)];
    [pen.strokeStyle, pen.lineWidth] = ["#e69f00", 2];
    pen.strokeRect(x - side / 2, y - side / 2, side, side);
  }
  const bar = 10 ** Math.floor(Math.log10(width / scale / 3));
  const label = `${Number(bar.toPrecision(1))} mm${id === "rim" ? ", close-up" : withSpots ? "" : "; too many spots to draw"}`;
  pen.clearRect(0, height, width, fullHeight);
  pen.fillRect(6, fullHeight - 12, bar * scale, 3);
  pen.fillText(label, bar * scale + 12, fullHeight - 6);
}

const MARGIN = 62;

/** @param {Frame} frame @returns {void} */
function drawCurve(frame) {
  const [pen, width, height] = surface("curve");
  const [first, last] = [scene.curve[0][0], scene.curve[scene.curve.length - 1][0]];
  const reach = Number((1.1 * Math.max(1e-6, ...scene.curve.map((point) => Math.abs(point[1])))).toPrecision(2));
  /** @type {(time: number, jitter: number) => Xy} */
  const place = (time, jitter) => [MARGIN + (time - first) / (last - first) * (width - MARGIN - 6), 10 + (1 - jitter / reach) / 2 * (height - 36)];
  pen.fillStyle = INK;
  pen.textAlign = "right";
  for (const level of [-reach, 0, reach]) pen.fillText(`${level}%`, MARGIN - 6, place(first, level)[1] + 4);
  pen.fillText(`${Number(last.toFixed(2))} s`, width - 2, height - 8);
  pen.textAlign = "left";
  pen.fillText(`${Number(first.toFixed(2))} s`, MARGIN, height - 8);
  pen.strokeStyle = "#bbb";
  pen.strokeRect(MARGIN, 10, width - MARGIN - 6, height - 36);
  [pen.strokeStyle, pen.lineWidth, pen.lineJoin] = [INSIDE, 1.5, "round"];
  pen.beginPath();
  for (const [time, jitter] of scene.curve) pen.lineTo(...place(time, jitter));
  pen.stroke();
  const [x, y] = place(frame.time, frame.jitter);
  pen.fillStyle = RIM;
  pen.fillRect(x - 0.5, 10, 1, height - 36);
  pen.beginPath();
  pen.arc(x, y, 4.5, 0, 2 * Math.PI);
  pen.fill();
}

/** @returns {void} */
function show() {
  const frame = scene.frames[slider.valueAsNumber];
  const [u, v, width, height] = scene.view;
  drawPlate("plate", frame, [u, v], [width, height], scene.allHoles);
  drawPlate("rim", frame, frame.closeUp, [scene.closeUpSize, scene.closeUpSize], true);
  drawCurve(frame);
  const [elevation, azimuth] = frame.sun.map((angle) => angle.toFixed(2));
  element("readout").textContent = `t = ${frame.time.toFixed(1)} s, jitter ${frame.jitter.toFixed(4)}%, elevation ${elevation}°, azimuth ${azimuth}°`;
}

let timer = 0;
element("play").onclick = () => {
  clearInterval(timer);
  const advance = () => {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % scene.frames.length;
    show();
  };
  timer = timer ? 0 : window.setInterval(advance, Math.max(40, 20000 / scene.frames.length));
  element("play").textContent = timer ? "Pause" : "Play";
};
element("curve").onpointerdown = element("curve").onpointermove = (event) => {
  if (!event.buttons) return;
  const [first, last] = [scene.curve[0][0], scene.curve[scene.curve.length - 1][0]];
  const time = first + (last - first) * (event.offsetX - MARGIN) / (element("curve").clientWidth - MARGIN - 6);
  slider.valueAsNumber = scene.frames.filter((frame) => frame.time < time).length;
  show();
};
slider.max = String(scene.frames.length - 1);
slider.oninput = window.onresize = show;
show();
