"""`minicodec homework`, and its subcommands `new`, `check`, `mark` and `copy`."""

import glob
import secrets
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from minicodec.cli import options, report
from minicodec.core.errors import MinicodecError, SettingsError
from minicodec.core.output import PIPE, check_output, protect, whole_file
from minicodec.core.words import plural

if TYPE_CHECKING:
    from minicodec.homework.course import Course
    from minicodec.homework.marking import Marker, Result
    from minicodec.measure.stored import StoredClip

NEW, CHECK = "minicodec homework new hw", "minicodec homework check hw --week 2"
STATUS_TEXT = {"passed": "passed", "failed": "FAILED", "todo": "not begun"}

course_option = options.file_option(
    "--course",
    "The course's folder, whose Python files are run.  [default: minicodec's own]",
    "DIR",
)


def _marking_options(function: options.Function) -> options.Function:
    """Add the options that `check` and `mark` share."""
    week = click.option(
        "--week", "weeks", type=int, multiple=True, metavar="N", help="Only this week (repeatable)."
    )
    seed = click.option(
        "--seed",
        type=click.IntRange(0),
        metavar="N",
        help="Seed for the random inputs.  [default: a new one for each check; for mark, the "
        "course's, or one that the students' code determines]",
    )
    seconds = click.option(
        "--seconds",
        type=click.IntRange(1, 86400),
        default=20,
        metavar="N",
        show_default=True,
        help="CPU time limit for each task, and for each encode or decode of a round.",
    )
    memory = click.option(
        "--memory",
        type=click.IntRange(200),
        default=1000,
        metavar="MB",
        show_default=True,
        help="Memory limit for a student's code.",
    )
    return options.stacked(
        [course_option, week, seed, seconds, memory, options.json_option], function
    )


@click.group(cls=options.Group, epilog=options.example(NEW, CHECK))
def homework() -> None:
    """Weekly assignments in which students complete a codec, and their marking."""


@homework.command(epilog=options.example(NEW))
@click.argument("folder", type=options.FILE, metavar="DIR")
@course_option
def new(folder: str, course: str | None) -> None:
    """Write the sheets, the files with stubs and the clips into DIR. No file is ever replaced."""
    from minicodec.homework.handout import write_handout

    _report_files(folder, *write_handout(Path(folder), _course(course)))


@homework.command(epilog=options.example("minicodec homework copy mine"))
@click.argument("folder", type=options.FILE, metavar="DIR")
@course_option
def copy(folder: str, course: str | None) -> None:
    """Copy a course into DIR, to edit it. No file is ever replaced."""
    from minicodec.homework.handout import copy_course

    _report_files(folder, *copy_course(Path(folder), _course(course)))


@homework.command(epilog=options.example(CHECK))
@click.argument("folder", type=options.FILE, metavar="[DIR]", default=".")
@_marking_options
def check(
    folder: str,
    course: str | None,
    weeks: tuple[int, ...],
    seed: int | None,
    seconds: int,
    memory: int,
    as_json: bool,
) -> None:
    """Report whether each task has passed, has failed (and why) or is not begun.

    The exit status is 0 only if every chosen task has passed.
    """
    from minicodec.homework.limits import Limits
    from minicodec.homework.marking import Marker

    seed = secrets.randbelow(10**6) if seed is None else seed
    marker = Marker(_course(course), weeks, seed, Limits(seconds, memory, quiet=False))
    result = marker.mark(Path(folder))
    counts = result.counts()
    if as_json:
        report.print_json({**result.as_json(), "seed": seed})
    else:
        rows = [(row.week, row.name, STATUS_TEXT[row.status], row.hint) for row in result.rows]
        report.print_table(["Week", "Task", "Status", "Hint"], rows)
        totals = "{passed} passed, {failed} failed, {todo} not begun: ".format(**counts)
        totals += "{points:g} of {max_points:g} points".format(**result.points())
        click.echo(f"\n{totals}" + f". For the same inputs: --seed {seed}" * bool(counts["failed"]))
    report.finish(result.notes)
    if counts["passed"] < len(result.rows):
        raise click.exceptions.Exit(1)


@homework.command(
    epilog=options.example("minicodec homework mark class/* --week 2 --csv marks.csv")
)
@click.argument("folders", type=options.FILE, metavar="DIR...", nargs=-1, required=True)
@_marking_options
@options.file_option("--csv", "Save the CSV, and print a summary.")
@options.file_option("--junit", "Save the marks as JUnit XML.")
@options.file_option("--gradescope", "Save one student's results.json.")
@options.file_option("--leaderboard", "Save the rounds as one HTML page.")
@click.option("--anonymous", is_flag=True, help="Leave the names out of the leaderboard.")
@click.option(
    "--disposable",
    is_flag=True,
    help="Mark even if the code cannot be confined: this machine holds nothing of value.",
)
@click.option(
    "--threads",
    type=click.IntRange(1, 256),
    metavar="N",
    help="Students to mark at once.  [default: one per core]",
)
@options.file_option(
    "--clip",
    "A video that the students do not have, for the rounds, read as the options below say.  "
    "[default: the course's]",
)
@options.force_option
@options.input_options
def mark(
    folders: tuple[str, ...],
    course: str | None,
    weeks: tuple[int, ...],
    seed: int | None,
    seconds: int,
    memory: int,
    as_json: bool,
    csv: str | None,
    anonymous: bool,
    disposable: bool,
    threads: int | None,
    clip: str | None,
    force: bool,
    reading: dict[str, Any],
    **files: str | None,
) -> None:
    """Mark a class, a folder for each student, and print a CSV with a row for each.

    Each student's code is confined: it cannot use the network, or read or change your files.
    """
    from minicodec.core.parallel import each_job
    from minicodec.homework import confinement
    from minicodec.homework.limits import Limits
    from minicodec.homework.marking import Marker, seed_from

    students = list(dict.fromkeys(each for folder in folders for each in _expanded(folder)))
    inputs = [clip, *students, *(file for each in students for file in Path(each).glob("*.py"))]
    report.Reports(as_json, csv, None, force).check(inputs)
    saved = {kind: path for kind, path in files.items() if path}
    _check_reports(saved, csv, inputs, force)
    if "gradescope" in saved and len(students) > 1:
        raise SettingsError(f"--gradescope is for one student, not {len(students)}")
    if anonymous and "leaderboard" not in saved:
        raise SettingsError("--anonymous is for --leaderboard: give that too")
    chosen, stored = _course(course, held_back=True), _read_clip(clip, reading)
    if seed is None:
        seed = seed_from(students) if chosen.seed is None else chosen.seed
    hidden = [Path(each) for each in (*students, clip) if each]
    marker = Marker(chosen, weeks, seed, Limits(seconds, memory, hidden=hidden), stored)
    if "leaderboard" in saved and not marker.rounds:
        raise SettingsError("--leaderboard needs a week that has a round")
    if (reason := confinement.missing()) and not disposable:
        raise MinicodecError(
            f"this system cannot confine the students' code ({reason}): mark on Linux 5.13 or "
            "later or, if this machine holds nothing of value, give --disposable"
        )
    results: dict[str, Result] = {}
    copies = marker.copies(students)
    with report.progress("Marking", len(students)) as advance:
        jobs = [partial(marker.mark_hand_in, Path(student)) for student in students]
        for student, result in zip(students, each_job(jobs, threads), strict=True):
            results[student] = result._replace(copies=copies[student])
            advance(len(results))
    if not any(result.is_marked for result in results.values()) and "gradescope" not in saved:
        raise MinicodecError(results[students[0]].notes[0])
    _print_marks(results, seed, as_json, csv)
    for kind, path in saved.items():
        text = _report_text(kind, marker, results, anonymous)
        with whole_file(path, inputs) as temporary:
            temporary.write_text(text, "utf-8", "replace")
    report.finish(each.notes[0] for each in results.values() if not each.is_marked)


def _course(folder: str | None, held_back: bool = False) -> "Course":
    from minicodec.homework.course import DEFAULT, Course

    return Course(Path(folder) if folder else DEFAULT, held_back=held_back)


def _report_files(folder: str, written: list[str], kept: list[str]) -> None:
    if kept:
        report.note(f"{folder} has {plural(len(kept), 'file')} of these already, which are kept")
    start = f" Start at {Path(folder, 'README.md')}" * ("README.md" in written + kept)
    click.echo(report.printable(f"Wrote {plural(len(written), 'file')}.{start}"))


def _read_clip(clip: str | None, reading: dict[str, Any]) -> "StoredClip | None":
    from minicodec.clips import open_clip
    from minicodec.measure.stored import store

    if clip is None:
        if given := [name.replace("_", "-") for name in reading if _is_given(name)]:
            raise SettingsError(f"--{given[0]} says how to read --clip: give that too")
        return None
    with open_clip(clip, **reading) as video:
        stored = store(video)
    report.finish(video.notes)
    return stored


def _check_reports(saved: dict[str, str], csv: str | None, inputs: list[Any], force: bool) -> None:
    from minicodec.homework.reports import SIGNATURE

    def is_own(path: Path) -> bool:
        with path.open("rb") as file:
            return f'"{SIGNATURE}"'.encode() in file.read(200)

    paths = [Path(path).resolve() for path in (*saved.values(), csv) if path]
    if len(set(paths)) < len(paths) or PIPE in saved.values():
        raise SettingsError("each report needs a file of its own")
    for path in saved.values():
        check_output(path, inputs)
        protect(path, force, unless=is_own)


def _report_text(kind: str, marker: "Marker", results: dict[str, "Result"], anonymous: bool) -> str:
    from minicodec.homework import reports

    if kind == "leaderboard":
        from minicodec.homework.leaderboard import leaderboard

        return leaderboard(marker.rounds, results, anonymous)
    return reports.junit(results) if kind == "junit" else reports.gradescope(*results.values())


def _print_marks(results: dict[str, "Result"], seed: int, as_json: bool, csv: str | None) -> None:
    rows = [_row(student, result) for student, result in results.items()]
    if csv or not as_json:
        report.write_csv(csv or PIPE, rows)
    if as_json:
        every = [{"student": student, **result.as_json()} for student, result in results.items()]
        report.print_json({"students": every, "seed": seed})
    elif csv and not report.takes_stdout(csv):
        rates = [key for key in rows[0] if key.endswith("bd_rate")]
        keys = ["student", "passed", "failed", "todo", "points", *rates]
        headings = ["Student", "Passed", "Failed", "Not begun", "Points"]
        headings += [key.replace("bd_rate", "BD-rate (%)").replace("_", " ") for key in rates]
        report.print_table(headings, [[row[key] for key in keys] for row in rows])
    if count := sum(bool(result.copies) for result in results.values()):
        report.note(f"code that looks copied is in {plural(count, 'folder')}: see `copies`")


def _expanded(folder: str) -> list[str]:
    """Expand a pattern such as class/*, which Windows shells pass on unexpanded."""
    found = [folder] if Path(folder).exists() else sorted(glob.glob(folder))  # noqa: PTH207
    if not found:
        raise MinicodecError(f"{folder}: no such folder")
    return found


def _is_given(option: str) -> bool:
    source = click.get_current_context().get_parameter_source(option)
    return source != click.core.ParameterSource.DEFAULT


def _row(student: str, result: "Result") -> dict[str, object]:
    hints = [f"{row.name}: {row.hint}" for row in result.rows if row.status == "failed"]
    rates = {key: rate and round(rate, 2) for key, rate in result.bd_rates().items()}
    return {
        "student": report.printable(student),
        **result.counts(),
        "bd_rate": rates["bd_rate"],
        **{row.name: row.status for row in result.rows},
        "notes": report.printable(" | ".join([*result.notes, *hints])),
        **result.points(),
        **rates,
        "copies": report.printable(" | ".join(result.copies)),
    }
