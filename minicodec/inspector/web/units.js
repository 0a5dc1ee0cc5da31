// What a picture's bytes hold besides its blocks: parameter sets, headers, marker segments.

const MOST_FIELDS = 400; // that are listed of one unit

const unitWords = ([name, , , , count]) => (count > 1 ? `${name} ×${count}` : name);

/** Under the timeline: the picture's units in their order. Each opens its fields in the panel. */
function showUnits(clip) {
  const units = clip.entries.get(state.frame)?.units ?? [];
  const open = async (index) => {
    playing = null;
    await update({ block: null });
    const details = clip.panelBox.querySelectorAll("details")[index];
    details.open = true;
    details.scrollIntoView({ block: "start" });
    details.firstChild.focus({ preventScroll: true });
  };
  const buttons = units.map((unit, index) => {
    const marks = { "data-key": index, class: unit[3] && "has-blocks", onclick: () => open(index) };
    return el(
      "button",
      marks,
      unitWords(unit),
      " ",
      unit[2] > 0 && el("small", {}, `${grouped(unit[2])} B`),
    );
  });
  clip.unitsBox.hidden = !clip.timeline.some((entry) => entry.units.length);
  refill(clip.unitsBox, buttons);
}

/** The elements that serve the whole picture, and not one block. */
function fieldsOf(picture) {
  const { width, element } = picture.elements;
  const found = [];
  for (let i = 0; i < width.length; i++)
    if (!width[i] && picture.legend[element[i]][0] !== picture.escape)
      found.push(elementAt(picture, i));
  return found;
}

/** Those of one unit. Units of no size are kept by the container: their fields take no bits here. */
function fieldsIn(picture, units, index) {
  const [, start, size] = units[index];
  const isOutside = ({ position, bits }) => !position && !bits;
  if (size)
    return fieldsOf(picture).filter(
      (each) =>
        !isOutside(each) && each.position >= 8 * start && each.position < 8 * (start + size),
    );
  const outside = fieldsOf(picture).filter(isOutside);
  const firsts = range(outside.length).filter((at) => outside[at].name === outside[0].name); // all begin alike
  const before = sum(units.slice(0, index).map(([, , bytes, , count]) => (bytes ? 0 : count)));
  return outside.slice(firsts[before], firsts[before + units[index][4]]);
}

/** Its table is made when it is first opened. */
function unitDetails(picture, title, findFields) {
  const details = el("details", {}, el("summary", {}, title));
  const contents = () => {
    if (!picture) return [aside("The page does not have this picture's fields.")];
    const fields = findFields();
    if (!fields.length) return [aside("None of its fields is read.")];
    if (!bitsOf(fields))
      return [
        aside("The container keeps it, apart from the pictures' bytes."),
        valueTable(picture.clip, fields),
      ];
    const table = elementTable(picture, elementRows(picture.clip, fields.slice(0, MOST_FIELDS)));
    if (fields.length <= MOST_FIELDS) return [table];
    return [
      aside(`The first ${MOST_FIELDS} of ${grouped(fields.length)}; minicodec export has all.`),
      table,
    ];
  };
  details.addEventListener("toggle", () => details.append(...contents()), { once: true });
  return details;
}

function valueTable({ codec }, fields) {
  const row = (field) =>
    el("tr", {}, el("td", {}, breakable(field.name)), numberCell(valueWords(codec, field)));
  return el("table", { class: "figures" }, fields.map(row));
}

function unitsSection({ units }, picture) {
  if (units.length) {
    const title = (unit) => [
      bold(unitWords(unit)),
      unit[2] > 0 && ` · ${counted(unit[2], "byte")}`,
    ];
    return section(
      "Units and their headers",
      units.map((unit, index) =>
        unitDetails(picture, title(unit), () => fieldsIn(picture, units, index)),
      ),
    );
  }
  const fields = picture ? fieldsOf(picture) : [];
  return (
    fields.length > 0 &&
    section(
      "Beside the blocks",
      unitDetails(picture, "Elements of the whole picture", () => fields),
    )
  );
}
