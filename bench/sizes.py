"""How small the files are. Size is the file's, and PSNR is measured on the decoded pixels."""

import functools
import statistics
from collections.abc import Iterator
from pathlib import Path

from figures import Bench, Figure
from footage import NAMES
from processes import GOP

import minicodec
from minicodec.clips import open_clip
from minicodec.measure.curves import Curve, point_of
from minicodec.measure.peer_runs import run_peer
from minicodec.measure.peers import PEERS, PeerSettings
from minicodec.measure.recipes import QPS
from minicodec.measure.runs import Run, judge
from minicodec.measure.stored import StoredClip, store
from minicodec.parallel import each_job

# preset: its peer, and the most that the mean BD-rate and any one clip's may be
MATCHES = {
    "plain": ("mpeg1", 5, None),
    "textbook": ("mpeg1", 5, None),
    "default": ("x264-veryfast", -10, None),
    "best": ("x264", -10, 0),
}
BITRATES = {"carphone_pristine": (50, 200), "bikes": (150, 600), "bigbuckbunny": (400, 1600)}


def rate(bench: Bench) -> Iterator[Figure]:
    """BD-rate of each preset against its peer, with an I picture every 250 frames at most."""
    for preset, (peer, most_mean, most_each) in MATCHES.items():
        found = []
        for name in NAMES:
            with open_clip(bench.clip(name)) as video:
                clip = store(video)
            ours = _our_curve(bench.clip(name), clip, preset, bench.folder / "rate.mcv")
            found.append(ours.bd_rate(_peer_curve(clip, peer)))
            yield Figure(f"{preset} against {peer}, {name}", found[-1], "{:+.1f}%", most_each)
        known = [each for each in found if each is not None]
        mean = statistics.mean(known) if known == found else None
        yield Figure(f"{preset} against {peer}, mean", mean, "{:+.1f}%", most_mean)


def bitrate(bench: Bench) -> Iterator[Figure]:
    """How far --bitrate is from what it was asked for, under default."""
    for name, wishes in BITRATES.items():
        for kbps in wishes:
            stats = minicodec.encode(bench.clip(name), bench.folder / "a.mcv", bitrate=f"{kbps}k")
            found = stats.bitrate_kbps or 0
            beside = f"{found:,.1f} kbit/s over {stats.frames / stats.fps:.1f} s"
            yield Figure(f"{name} at {kbps}k", 100 * abs(found / kbps - 1), "{:.1f}%", 5, beside)


def _our_curve(source: Path, clip: StoredClip, preset: str, coded: Path) -> Curve:
    points = []
    for qp in QPS:
        minicodec.encode(source, coded, preset=preset, qp=qp, gop=GOP)
        with open_clip(coded) as decoded:
            run = Run(coded.stat().st_size, judge(clip, decoded)[0], seconds=0)
        points.append(point_of(run, qp, clip, luma_only=False))
    return Curve(preset, "qp", points)


def _peer_curve(clip: StoredClip, name: str) -> Curve:
    peer = PEERS[name]
    jobs = [functools.partial(run_peer, clip, PeerSettings(name, q, GOP)) for q in peer.qualities]
    runs = zip(each_job(jobs), peer.qualities, strict=True)
    return Curve(name, peer.scale, [point_of(*run, clip, luma_only=False) for run in runs])
