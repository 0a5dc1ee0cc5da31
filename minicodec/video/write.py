"""Writing frames to a file. The file name's suffix selects the format.

| Output           | Holds                                                                     |
|------------------|---------------------------------------------------------------------------|
| .y4m, .yuv, .y   | The exact samples. Measure on these                                       |
| .mp4, .mov, .mkv | Near-lossless H.264 for any player: 4:2:0, limited range, the colour tags |
| .gif, pictures   | sRGB: HDR is tone-mapped, and an ICC profile is applied                   |
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, TypeAlias

from minicodec.core.errors import MinicodecError, SettingsError
from minicodec.core.frame import GBR, Frame, VideoFormat
from minicodec.core.output import (
    PIPE,
    PathLike,
    check_folder,
    check_output,
    check_space,
    is_device,
    open_whole,
    refuse_input,
    require_consent,
    whole_file,
    whole_folder,
)
from minicodec.video import colour, display, ffmpeg, y4m
from minicodec.video.series import Pattern, read_pattern
from minicodec.video.uncoded import write_planes

Write: TypeAlias = Callable[[Frame], object]

EXACT_SUFFIXES = (".y4m", ".yuv", ".y")
PLAYER_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".ppm", ".pgm")
FRAME_PATTERN = Pattern("frame_", 5, ".png")  # the pictures in a folder output
# A GIF's delays are in hundredths of a second, and browsers treat a delay of 1 as 10.
GIF_MAX_FPS = Fraction(50)


def write_video(
    path: PathLike,
    format: VideoFormat,
    frames: Iterable[Frame],
    *,
    inputs: Iterable[object] = (),
    count: int | None = None,
) -> list[str]:
    """Write all the frames or nothing. Return a note for each conversion that was needed."""
    with open_writer(path, format, inputs=inputs, count=count) as write:
        for frame in frames:
            write(frame)
    return writing_notes(path, format)


@contextmanager
def open_writer(
    path: PathLike, format: VideoFormat, *, inputs: Iterable[object] = (), count: int | None = None
) -> Iterator[Write]:
    """Yield a function that writes one frame. `count`, if given, is checked against disk space."""
    kind = kind_of(path)
    if _needs_srgb(kind, format):
        srgb = colour.format_bt601(format, full_range=False)
        with open_writer(path, srgb, inputs=inputs) as write:
            yield lambda frame: write(colour.to_bt601(frame, format, full_range=False))
    elif _needs_420(kind, format):
        with open_writer(path, colour.format_420(format), inputs=inputs, count=count) as write:
            yield lambda frame: write(colour.as_420(frame, format))
    elif series := _series_named(path):
        with _series_writer(*series, format, list(inputs)) as write:
            yield write
    elif kind in (*PLAYER_SUFFIXES, ".gif"):
        is_gif = kind == ".gif"
        arguments = _gif_arguments(format) if is_gif else _h264_arguments(format, kind)
        with whole_file(path, inputs) as staged, _ffmpeg_writer(arguments, staged, path) as write:
            yield lambda frame: write(
                (colour.to_rgb(frame, format),) if is_gif else _h264_planes(frame, format)
            )
    else:
        with open_whole(path, inputs, seekable=False) as file:
            if kind in PICTURE_SUFFIXES:
                yield _still_writer(file, format, path)
                return
            check_space(path, (count or 0) * (format.frame_bytes + len(y4m.FRAME_MARK)))
            yield _y4m_writer(file, format) if kind == ".y4m" else _raw_writer(file, kind)


def kind_of(path: PathLike) -> str:
    """Return an output's suffix, or "folder"."""
    suffix = Path(path).suffix.lower()
    if path == PIPE or (not suffix and is_device(path)):
        return ".y4m"
    if suffix in (".gif", *EXACT_SUFFIXES, *PLAYER_SUFFIXES, *PICTURE_SUFFIXES):
        return suffix
    if str(path) and (not suffix or str(path).endswith(("/", "\\")) or Path(path).is_dir()):
        return "folder"
    raise SettingsError(
        f"cannot write {path}: name a .mp4, .gif, .y4m or .yuv file, a folder, or f%03d.png"
    )


def check_video_output(path: PathLike, inputs: Iterable[object], force: bool) -> None:
    """Check that a video can be written, and that it replaces no file or frame without consent."""
    refuse_input(path, inputs)
    if series := _series_named(path):
        check_folder(series[0], inputs)
    elif path != PIPE:
        check_output(path, inputs)
    if would_replace(path):
        require_consent(f"{path} {'has frames' if Path(path).is_dir() else 'exists'}", force)


def would_replace(path: PathLike) -> bool:
    """Return whether writing to `path` would replace a file, or an earlier run's frames."""
    series = _series_named(path)
    return path != PIPE and (Path(path).is_file() or bool(series and _existing_frames(*series)))


def writing_notes(path: PathLike, format: VideoFormat) -> list[str]:
    """Return a note for each way in which this output differs from the frames."""
    kind, (width, height) = kind_of(path), (format.width, format.height)
    notes = []
    if _needs_420(kind, format):
        notes.append("the planes are converted to Y'CbCr with 4:2:0 chroma")
        format = colour.format_420(format)
    if kind in PLAYER_SUFFIXES and (width % 2 or height % 2):
        even = f"{width + width % 2}x{height + height % 2}"
        notes.append(f"players need an even size, so {width}x{height} is padded to {even}")
    if kind in PLAYER_SUFFIXES and format.full_range:
        notes.append("full-range samples are converted to the limited range that players expect")
    if kind in (".yuv", ".y"):
        layout = "gray" if kind == ".y" else f"yuv{y4m.SAMPLINGS[format.subsampling][:3]}p"
        notes.append(f"a raw file has no header: it is {width}x{height} {layout}, {format.fps} fps")
    is_rgb = kind in ("folder", ".gif", *PICTURE_SUFFIXES)
    if is_rgb and format.aspect not in (None, 1):
        notes.append(f"the pixel aspect ratio, {format.aspect}, is not kept in pictures")
    if (is_rgb or _needs_srgb(kind, format)) and (note := display.conversion_note(format)):
        notes.append(note)
    if kind in (".gif", ".jpg", ".jpeg"):
        notes.append("this is a second lossy coding: measure quality on .y4m")
    if kind == ".gif" and format.fps > GIF_MAX_FPS:
        notes.append(f"a GIF plays at most {GIF_MAX_FPS} fps, so some frames are dropped")
    if kind not in EXACT_SUFFIXES and format.matrix in colour.UNUSUAL_MATRICES:
        notes.append(
            f"the planes are {colour.UNUSUAL_MATRICES[format.matrix]}, so colours may be off"
        )
    return [f"{path}: {note}" for note in notes]


def _needs_420(kind: str, format: VideoFormat) -> bool:
    """Return whether a decoded JPEG's planes need converting to fit this kind of file."""
    if kind in PLAYER_SUFFIXES:
        return format != colour.format_420(format)
    return kind in EXACT_SUFFIXES and (
        format.matrix == GBR or format.subsampling not in y4m.SAMPLINGS
    )


def _needs_srgb(kind: str, format: VideoFormat) -> bool:
    """Return whether an ICC profile must be applied because this video file cannot carry it."""
    return kind in PLAYER_SUFFIXES and bool(format.profile) and not display.is_srgb(format)


def _series_named(path: PathLike) -> tuple[Path, Pattern] | None:
    """Return the folder and name pattern, if `path` stands for numbered pictures."""
    if Path(path).suffix.lower() in PICTURE_SUFFIXES:
        pattern = read_pattern(Path(path).name)
        return (Path(path).parent, pattern) if pattern else None
    return (Path(path), FRAME_PATTERN) if kind_of(path) == "folder" else None


def _existing_frames(folder: Path, pattern: Pattern) -> list[Path]:
    return [path for path in folder.glob("*") if pattern.fits(path) and not path.is_dir()]


@contextmanager
def _ffmpeg_writer(arguments: list[str], file: Path, name: PathLike) -> Iterator[Write]:
    """Yield a function that pipes planes to ffmpeg, which writes `file`. Errors call it `name`."""
    process = ffmpeg.Ffmpeg(["-y", *arguments, f"file:{file}"], feed=True)

    def failure() -> MinicodecError:
        process.wait()
        cause = process.cause.replace(f"file:{file}", str(name))
        return MinicodecError(f"cannot write {name}: {cause}")

    def write(planes: Frame) -> None:
        try:
            write_planes(process.pipe, planes)
        except OSError:
            raise failure() from None

    try:
        yield write
        if process.wait() or process.log:
            raise failure()
    finally:
        process.kill()


def _raw_input(pixel_format: str, width: int, height: int, fps: Fraction) -> list[str]:
    return [
        *("-f", "rawvideo", "-pixel_format", pixel_format, "-video_size", f"{width}x{height}"),
        *("-framerate", str(fps), "-i", "-", "-fps_mode", "passthrough"),
    ]


def _h264_planes(frame: Frame, format: VideoFormat) -> Frame:
    if format.full_range:
        frame = colour.change_range(frame, to_full=False)
    return colour.padded_to_even(colour.with_chroma(frame))


def _h264_arguments(format: VideoFormat, suffix: str) -> list[str]:
    tags = (  # each with the values that ITU-T H.273 defines
        ("colorspace", format.matrix, (1, *range(4, 18))),
        ("color_primaries", format.primaries, (1, *range(4, 13), 22)),
        ("color_trc", format.transfer, (1, *range(4, 19))),
    )
    # As a filter, the tags only label the samples; as output options they would convert them.
    filters = "setparams=range=tv"
    filters += "".join(f":{key}={value}" for key, value, defined in tags if value in defined)
    if format.aspect:
        filters += f",setsar={format.aspect}:max=65535"
    width, height = (side + side % 2 for side in (format.width, format.height))
    container = {".mkv": "matroska", ".mov": "mov"}.get(suffix, "mp4")
    return [
        *_raw_input("yuv420p", width, height, format.fps),
        *("-vf", filters, "-c:v", "libx264", "-preset", "veryfast", "-crf", "10"),
        *("-tune", "psnr"),  # stay close to the samples: no psychovisual tuning
        *(("-movflags", "+faststart") if container != "matroska" else ()),
        *("-f", container),
    ]


def _gif_arguments(format: VideoFormat) -> list[str]:
    """Give each frame its own palette: a global one would need the whole clip in memory."""
    drop = f"fps={GIF_MAX_FPS}:eof_action=pass," if format.fps > GIF_MAX_FPS else ""
    palettes = "split[a][b];[a]palettegen=stats_mode=single:reserve_transparent=0[p];[b][p]"
    return [
        *_raw_input("rgb24", format.width, format.height, format.fps),
        *("-vf", f"{drop}{palettes}paletteuse=new=1:dither=none", "-f", "gif"),
    ]


def _y4m_writer(file: IO[bytes], format: VideoFormat) -> Write:
    def write(frame: Frame) -> None:
        file.write(y4m.FRAME_MARK)
        write_planes(file, frame)
        file.flush()  # a live stream's reader is waiting

    file.write(y4m.header(format))
    return write


def _raw_writer(file: IO[bytes], suffix: str) -> Write:
    """A .yuv file always has chroma planes, as its readers assume. A .y file has only luma."""
    return lambda frame: write_planes(
        file, frame[:1] if suffix == ".y" else colour.with_chroma(frame)
    )


def _still_writer(file: IO[bytes], format: VideoFormat, path: PathLike) -> Write:
    def write(frame: Frame) -> None:
        if file.tell():
            raise MinicodecError(
                f"{path} can hold one frame: name a folder or f%03d.png, or give --frames 1"
            )
        _write_picture(file, Path(path).suffix, format, frame)

    return write


@contextmanager
def _series_writer(
    folder: Path, pattern: Pattern, format: VideoFormat, inputs: list[object]
) -> Iterator[Write]:
    """Write numbered pictures. Once all are in place, delete an earlier run's surplus frames."""
    old_frames, written = _existing_frames(folder, pattern), set[str]()
    for source in list(inputs):
        if isinstance(source, str | Path) and read_pattern(Path(source).name) == pattern:
            inputs.append(Path(source).parent)  # the same pattern in the same folder is the input
    for path in old_frames:
        refuse_input(path, inputs)

    def write(frame: Frame) -> None:
        name = pattern.name(len(written))
        _write_picture(staged / name, Path(name).suffix, format, frame)
        written.add(name)

    with whole_folder(folder, inputs) as staged:
        yield write
    for path in old_frames:
        if written and path.name not in written:
            try:
                path.unlink(missing_ok=True)
            except OSError as problem:
                message = f"cannot delete the old frame {path}: {problem.strerror}"
                raise MinicodecError(message) from None


def _write_picture(
    target: Path | IO[bytes], suffix: str, format: VideoFormat, frame: Frame
) -> None:
    import imageio.v3 as imageio

    suffix = suffix.lower()
    is_grey = format.grey or suffix == ".pgm"
    picture = colour.to_rgb(frame[:1], format)[..., 0] if is_grey else colour.to_rgb(frame, format)
    options: dict[str, Any] = {"compress_level": 1} if suffix == ".png" else {}
    options |= {"quality": 95} if suffix in (".jpg", ".jpeg") else {}
    imageio.imwrite(target, picture, plugin="pillow", extension=suffix, **options)
