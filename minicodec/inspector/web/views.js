// The stages of a picture as images. A signed stage is drawn about mid-grey, as in the lecture.

const VIEWS = {
  source: { label: "Source", needsSource: true, about: "What the encoder was given" },
  prediction: { label: "Prediction", about: "The decoder's guess, before any residual" },
  residual: { label: "Residual", isSigned: true, about: "The correction that was sent" },
  unfiltered: { label: "Before deblocking", about: "Prediction plus residual" },
  decoded: { label: "Decoded", about: "What the viewer sees" },
  error: {
    label: "Error",
    needsSource: true,
    minus: "decoded",
    isSigned: true,
    about: "Source minus decoded",
  },
  true_residual: {
    label: "True residual",
    needsSource: true,
    minus: "prediction",
    isSigned: true,
    about: "Source minus prediction",
  },
};
const MID_GREY = 128;

function availableViews() {
  return Object.keys(VIEWS).filter((name) => FILE.hasSource || !VIEWS[name].needsSource);
}

function planesOf(picture, view) {
  picture[view] ??= picture.source.map((plane, index) => {
    const other = picture[VIEWS[view].minus][index].values;
    return { ...plane, values: plane.values.map((value, i) => value - other[i]) };
  });
  return picture[view];
}

/** The plane that stands for the picture where only one can: luma, unless another is chosen. */
const shownPlane = () => Math.max(PLANE_NAMES.indexOf(state.plane), 0);

/** A view as a canvas of the frame's size. `plane` is "colour" or one of PLANE_NAMES. */
function imageOf(picture, view, plane = state.plane) {
  const gain = VIEWS[view].isSigned ? state.gain : 0;
  const key = `${view} ${plane} ${gain}`;
  if (!picture.images.has(key)) {
    const planes = planesOf(picture, view);
    const image = new ImageData(FILE.width, FILE.height);
    image.data.fill(255);
    if (plane === "colour" && !gain && planes.length > 1) paintColour(image, planes);
    else paintGrey(image, planes, Math.max(PLANE_NAMES.indexOf(plane), 0), gain);
    const canvas = el("canvas", { width: FILE.width, height: FILE.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    picture.images.set(key, canvas);
  }
  return picture.images.get(key);
}

function paintColour({ data, width, height }, [luma, cb, cr]) {
  FILE.toRgb.forEach(([constant, ofLuma, ofCb, ofCr], colour) => {
    for (let y = 0, at = 0; y < height; y++) {
      for (let x = 0; x < width; x++, at++) {
        const under = (y >> 1) * cb.columns + (x >> 1);
        data[4 * at + colour] =
          constant + ofLuma * luma.values[at] + ofCb * cb.values[under] + ofCr * cr.values[under];
      }
    }
  });
}

function paintGrey({ data, width, height }, planes, index, gain) {
  const { values, columns } = planes[index];
  const shift = shiftOf(index);
  const [constant, ofLuma, ofCb, ofCr] = FILE.toRgb[1];
  const black = constant + MID_GREY * (ofCb + ofCr); // luma is shown as a screen shows it
  const [offset, scale] = gain ? [MID_GREY, gain] : index ? [0, 1] : [black, ofLuma];
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      data[at] =
        data[at + 1] =
        data[at + 2] =
          offset + scale * values[(y >> shift) * columns + (x >> shift)];
    }
  }
}
