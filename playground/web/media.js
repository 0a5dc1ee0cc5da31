// The reader's own video or photograph, which the browser decodes and scales.

import { html } from "./dom.js";

const SEEK = 1 / 60; // seconds: a browser can seek to a time, but not to the next frame
const LONGEST_FRAME = 1 / 8; // a picture that lasts longer than this is a still scene
const PATIENCE = 15_000; // milliseconds
const PRESENTING = 100; // milliseconds: a browser may not present the same frame again

/** Return {frames, width, height, fps}: at most `count` RGBA frames, whose longer side is `side`. */
export async function readMedia(file, side, count, start) {
  const image = await createImageBitmap(file).catch(() => null);
  if (image) {
    const { grab, ...size } = scaler(image, image.width, image.height, side);
    return { frames: [grab()], fps: 25, duration: 0, ...size };
  }
  const video = Object.assign(html("video"), { muted: true, playsInline: true, preload: "auto" });
  try {
    await after(video, "loadeddata", () => (video.src = URL.createObjectURL(file)));
    if (!video.videoWidth) throw new Error("it has no pictures");
    return await readFrames(video, side, count, start);
  } catch {
    throw new Error(`${file.name} is not a video or a picture that this browser can decode`);
  } finally {
    URL.revokeObjectURL(video.src);
  }
}

async function readFrames(video, side, count, start) {
  const { grab, ...size } = scaler(video, video.videoWidth, video.videoHeight, side);
  const [frames, times] = [[], []];
  // A browser's own recording may state no duration, until a seek has found its end.
  if (!Number.isFinite(video.duration)) await seek(video, 1e6);
  const first = start < video.duration ? start : 0;
  for (let time = first + SEEK / 2; frames.length < count; time += SEEK) {
    if (frames.length && time >= video.duration) break;
    await seek(video, time);
    const [frame, last] = [grab(), frames.at(-1)];
    const isNew = !last || frame.some((sample, index) => sample !== last[index]);
    if (isNew || time - times.at(-1) >= LONGEST_FRAME) frames.push(frame), times.push(time);
  }
  const fps = Math.round((frames.length - 1) / (times.at(-1) - times[0])) || 25;
  return { frames, fps, duration: video.duration, ...size };
}

/** On a busy machine, "seeked" may come before the new frame can be drawn. So wait for that too. */
async function seek(video, time) {
  const presented = new Promise((resolve) => video.requestVideoFrameCallback?.(resolve));
  await after(video, "seeked", () => (video.currentTime = time));
  await Promise.race([presented, new Promise((resolve) => setTimeout(resolve, PRESENTING))]);
}

function after(video, event, action) {
  return new Promise((resolve, reject) => {
    video[`on${event}`] = resolve;
    video.onerror = reject;
    setTimeout(reject, PATIENCE);
    action();
  });
}

/** Scale by halves, because one large step leaves aliasing in some browsers. */
function scaler(source, sourceWidth, sourceHeight, side) {
  const scale = Math.min(side / Math.max(sourceWidth, sourceHeight), 1);
  const even = (length) => Math.max(2 * Math.round((length * scale) / 2), 2);
  const [width, height] = [even(sourceWidth), even(sourceHeight)];
  const steps = [];
  for (let times = 1; times === 1 || times * scale < 1; times *= 2) {
    const canvas = html("canvas", { width: width * times, height: height * times });
    steps.unshift(canvas.getContext("2d", { willReadFrequently: true }));
    if (Math.max(width, height) * times > 1024) break;
  }
  function grab() {
    steps.forEach((step, index) => {
      const size = [0, 0, step.canvas.width, step.canvas.height];
      step.fillStyle = "white"; // behind whatever is transparent
      step.fillRect(...size);
      step.drawImage(index ? steps[index - 1].canvas : source, ...size);
    });
    return steps.at(-1).getImageData(0, 0, width, height).data;
  }
  return { width, height, grab };
}
