// A table of syntax elements, tied to the bits beneath it.

/** `rows` are {members, name, where, value, isFolded}. `id` names the table, and `hexId` its bits. */
function elementTable(picture, rows, id, hexId) {
  const elements = rows.flatMap((row) => row.members);
  const hasCodes = elements.some((element) => element.exact);
  const costWords = (members) =>
    members.every((each) => each.exact) ? grouped(bitsOf(members), 2) : bitsOf(members).toFixed(2);
  const lines = rows.map(({ members, name, where, value, isFolded }) => {
    const codes = members.map(
      (each) =>
        !isFolded &&
        each.exact > 0 &&
        each.bits > 0 &&
        el("code", {}, breakable(codeOf(picture, each), /(?<=^(?:.{8})+)/)),
    );
    return el(
      "tr",
      { tabindex: 0 },
      el(
        "td",
        {},
        swatch(`var(--${members[0].kind}, gray)`),
        breakable(name),
        " ",
        el("small", { class: "quiet" }, where),
      ),
      el("td", {}, value),
      hasCodes && el("td", {}, codes),
      numberCell(
        members[0].share < 1 && el("small", { class: "quiet" }, "shared "),
        costWords(members),
      ),
    );
  });
  const total = el(
    "tr",
    { class: "total" },
    el("td", { colspan: hasCodes ? 3 : 2 }, "all"),
    numberCell(costWords(elements)),
  );
  const titles = headings(hasCodes ? ["element", "value", "code"] : ["element", "value"], ["bits"]);
  const hex = bitsView(picture, elements, hexId);
  if (hex) tieTogether(picture, rows, lines, hex);
  return el("div", {}, el("table", { id, class: "figures elements" }, titles, lines, total), hex);
}

/** Text that may be broken at some places: as a rule, after each underscore of a long name. */
const breakable = (text, places = /(?<=_)/) => text.split(places).map((part) => [part, el("wbr")]);

/** A row for each element, but that its companions share. */
function elementRows({ codec }, elements) {
  const groups = [];
  for (const element of elements) {
    const last = groups.at(-1);
    if (last && codec.companions.includes(element.name) && isOn(element, last[0]))
      last.push(element);
    else groups.push([element]);
  }
  return groups.map((members) => ({
    members,
    name: members.map((each) => each.name).join(", "),
    value: members
      .map((each) => (each.bits > 32 && !each.value ? "" : valueWords(codec, each)))
      .join(", "),
  }));
}

/** Pointing at a row lights its bits, and pointing at a bit lights its row. */
function tieTogether(picture, rows, lines, hex) {
  const bits = [...hex.querySelectorAll("[data-place]")];
  const light = (chosen) => {
    const places = new Set(rows[chosen].members.flatMap((member) => placesOf(picture, member)));
    lines.forEach((line, index) => line.classList.toggle("lit", index === chosen));
    for (const bit of bits) bit.classList.toggle("lit", places.has(+bit.dataset.place));
  };
  lines.forEach((line, index) => {
    const show = () => {
      light(index);
      hex.scrollTop = (hex.querySelector(".lit")?.offsetTop ?? 0) - hex.clientHeight / 3;
    };
    line.addEventListener("pointerenter", show);
    line.addEventListener("focusin", ({ target }) => {
      show();
      if (target.matches(":focus-visible")) line.scrollIntoView({ block: "nearest" }); // clear of the hex
    });
  });
  hex.addEventListener("pointerover", ({ target: { dataset } }) => {
    if (dataset.element)
      light(rows.findIndex((row) => row.members.some((each) => each.index === +dataset.element)));
  });
}
