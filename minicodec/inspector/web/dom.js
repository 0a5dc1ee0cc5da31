// Making elements and wording numbers. Text only ever enters the page as text, never as markup.

const byId = (id) => document.getElementById(id);

/** An element. Attributes that begin with "on" are listeners; null and false are left out. */
function el(tag, attributes = {}, ...children) {
  const isSvg = tag === "svg" || tag === "polyline";
  const node = isSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null && value !== false) node.setAttribute(name, value);
  }
  return fill(node, children);
}

function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/** Fill an element anew, but keep the keyboard's focus on the control with the same `data-key`. */
function refill(node, ...children) {
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  fill(node, children);
  if (key) node.querySelector(`[data-key="${key}"]`)?.focus({ preventScroll: true });
}

const section = (title, ...children) => el("section", {}, el("h3", {}, title), children);
const paragraph = (...children) => el("p", {}, children);
const aside = (...children) => el("p", { class: "quiet" }, children);
const bold = (...children) => el("b", {}, children);
const figure = (body, ...caption) => el("figure", {}, body, el("figcaption", {}, caption));
const swatch = (colour) => el("i", { class: "swatch", style: `background: ${colour}` });
const link = (text, onclick) => el("button", { class: "link", onclick }, text);
const numberCell = (...children) => el("td", { class: "number" }, children);

const themeColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/** Clear a canvas, size it to its box, and give a pen that counts in CSS pixels. */
function penFor(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.imageSmoothingEnabled = false;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  return pen;
}

const fontOf = (pixels, weight = 400) =>
  `${weight} ${pixels}px ${getComputedStyle(document.body).fontFamily}`;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (length) => Array.from({ length }, (_, index) => index);

const grouped = (value, decimals = 0) =>
  value.toLocaleString("en-GB", { maximumFractionDigits: decimals });
const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + Math.abs(value);
const minus = (value) => String(value).replace("-", "−");
const counted = (count, noun, decimals = 0) =>
  `${grouped(count, decimals)} ${noun}${grouped(count, decimals) === "1" ? "" : "s"}`;
const percent = (part, whole) => `${whole ? ((100 * part) / whole).toFixed(1) : "0.0"}%`;
