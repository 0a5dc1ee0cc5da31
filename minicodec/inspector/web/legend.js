// The colours of the overlays, and the pieces that their legends are made of.

const SIDE_COLOURS = PAGE.palette.sides;
const MODE_COLOURS = PAGE.palette.modes;

const legendKey = (colour, ...meaning) => el("span", {}, swatch(colour), meaning);

function ramp(title, low, colours, high) {
  const bar = el("i", {
    class: "ramp",
    style: `background: linear-gradient(to right, ${colours})`,
  });
  return el("span", {}, `${title} ${low}`, bar, high);
}

function heat(share) {
  const stops = PAGE.palette.heat;
  const place = clamp(share, 0, 1) * (stops.length - 1);
  const below = Math.min(Math.floor(place), stops.length - 2);
  return `rgb(${stops[below].map((low, i) => Math.round(low + (place - below) * (stops[below + 1][i] - low)))})`;
}
const HEAT_STOPS = PAGE.palette.heat.map((stop) => `rgb(${stop})`);
