"""Homework that marks itself. docs/homework.md is for those who set it and those who do it.

| File            | Job                                                            |
|-----------------|----------------------------------------------------------------|
| `weeks/`        | Each week's sheet, and beside it the checks of its tasks       |
| `handout.py`    | The student's folder, with holes cut from the stock functions  |
| `checking.py`   | One task: find the student's function, and give it a mark      |
| `watch.py`      | Noticing that it has the stock function do the work            |
| `marking.py`    | One student's marks, and a class's                             |
| `open_round.py` | A BD-rate, from bytes that another process has decoded         |
| `limits.py`     | Starting `worker.py`, the one process that runs students' code |
"""
