"""The flags of every subcommand. Heavy imports wait until a subcommand runs."""

from __future__ import annotations

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .ending import Stopped, report_failure, show_note, signals_as_ctrl_c


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tlrr: {message} (see {self.prog} --help)\n")


def _add_command(
    commands: Any, name: str, module: str, summary: str, *examples: str
) -> argparse.ArgumentParser:
    epilog = (
        "examples:\n" + "\n".join(f"  tlrr {name} {example}" for example in examples) if examples else None
    )
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(module=module)
    return parser


def _cluster_count(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a positive whole number or auto, not {text!r}")
    return text if text == "auto" else int(text)


def _file_path(text: str) -> Path:
    if text.endswith(("/", os.sep)):  # which Path would drop
        raise argparse.ArgumentTypeError(f"{text} names a folder, but one file is written; give its name")
    return Path(text)


def _word(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("must be a word, since a blank cell means unknown")
    return text.strip()


class _Output(argparse.Action):
    """Sets `output` to a file, or `folder` to a name that ends in a slash. Neither means standard output."""

    def __call__(self, parser: Any, options: argparse.Namespace, text: Any, flag: str | None = None) -> None:
        is_folder = text.endswith(("/", os.sep))
        options.folder = Path(text) if is_folder else None
        options.output = None if is_folder or text == "-" else Path(text)


def _add_data_arguments(parser: argparse.ArgumentParser, start: Any, results: Any) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="CSV, TSV, .xlsx, Parquet, JSON Lines, .npy, .npz, .mat, .zarr, .h5ad, or a folder of photos",
    )
    start.add_argument("--text-column", metavar="NAME", help="the texts to group; needs tlrr[text]")
    start.add_argument(
        "--embed",
        nargs="?",
        const="",
        metavar="MODEL",
        help="see photos or texts through a pretrained model: the default, a hub name or a folder",
    )
    start.add_argument(
        "--output",
        action=_Output,
        metavar="FILE",
        help=".csv, .tsv, .xlsx, .parquet, .npy for a cube's map, or FOLDER/ to sort photos into "
        "(default: -, standard output)",
    )
    parser.set_defaults(folder=None)
    results.add_argument("--link", action="store_true", help="sort links to the photos, and not copies")
    start.add_argument(
        "--view",
        dest="views",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="another description of the same samples, matched by id; repeatable",
    )
    results.add_argument("--keep-columns", action="store_true", help="write the input's columns too")
    group = parser.add_argument_group("where the file does not speak for itself")
    group.add_argument("--id-column", metavar="NAME", help="the column that names the samples")
    group.add_argument(
        "--batch-column", metavar="NAME", help="each sample's lab, instrument or source, which is discounted"
    )
    group.add_argument(
        "--columns", nargs="+", action="extend", default=[], metavar="NAME", help="use just these columns"
    )
    group.add_argument(
        "--ignore-column",
        dest="ignore",
        action="append",
        default=[],
        metavar="NAME",
        help="leave a column out; repeatable",
    )
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    group.add_argument("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="for dates such as 01/02/2024")
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns"
    )
    group.add_argument("--variable", metavar="NAME", help="the samples in a .mat, .npz, .zarr or .h5ad file")
    group.add_argument("--transpose", action="store_true", help="swap the samples and features of an array")
    group.add_argument(
        "--cube", action=argparse.BooleanOptionalAction, help="whether a 3-D array's pixels are the samples"
    )


def _add_answer_arguments(parser: argparse.ArgumentParser) -> tuple[Any, Any]:
    """Returns the groups for what is known, and for the results."""
    start, known, results = map(parser.add_argument_group, ("start here", "what else you know", "results"))
    start.add_argument("--label-column", metavar="NAME", help="the known groups, blank where unknown")
    start.add_argument(
        "--clusters", type=_cluster_count, default="auto", metavar="K", help="how many groups (default: auto)"
    )
    _add_data_arguments(parser, start, results)
    known.add_argument(
        "--labels",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="rows of id and label, or a cube's label map; repeatable",
    )
    known.add_argument(
        "--pairs",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="rows of: id or row number from 0, another, same or different; repeatable",
    )
    known.add_argument(
        "--unknown",
        action="append",
        default=[],
        metavar="WORD",
        help="a label that means unknown; repeatable",
    )
    known.add_argument("--noise", action="store_true", help="leave junk in no group")
    known.add_argument(
        "--none", type=_word, metavar="WORD", help="the label that means 'in no group'; implies --noise"
    )
    return known, results


def _add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    known, results = _add_answer_arguments(parser)
    known.add_argument(
        "--no-spatial",
        dest="spatial",
        action="store_false",
        help="do not assume that a cube's neighbouring pixels usually share a class",
    )
    known.add_argument(
        "--soft", action="store_true", help="overrule labels and pairs that the data contradicts"
    )
    results.add_argument(
        "--report", type=_file_path, metavar="FILE.html", help="write a page with a map and each cluster"
    )
    results.add_argument(
        "--suggest",
        type=_file_path,
        metavar="FILE",
        help="write questions to answer and hand back through --pairs",
    )
    results.add_argument(
        "--save", type=_file_path, metavar="MODEL", help="keep the model for tlrr predict and update"
    )
    results.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")


def _add_cluster(commands: Any) -> None:
    parser = _add_command(
        commands,
        "cluster",
        "tlrr._cli.cluster",
        "group the samples in a file",
        "wines.csv --label-column grape --output groups.xlsx",
        "tickets.csv --text-column text --label-column intent",
        "photos/ --embed --output sorted/",
        "products.csv --text-column description --view photos/ --embed",
        "tracks.npy --clusters 3 --pairs answers.csv --report report.html",
    )
    parser.usage = "%(prog)s DATA [options]"
    _add_fit_arguments(parser)
    check = parser.add_argument_group("how right the result is")
    check.add_argument("--check", type=_file_path, metavar="FILE", help="write random samples to judge")
    check.add_argument(
        "--verdicts", type=Path, metavar="FILE", help="estimate the accuracy from that file, once judged"
    )
    parser.add_argument_group("beyond one computer").add_argument(
        "--scheduler", metavar="ADDRESS", help="fit on this Dask cluster; needs tlrr[dask]"
    )


def _add_page_arguments(parser: argparse.ArgumentParser, folder: str) -> None:
    page = parser.add_argument_group("the page")
    page.add_argument(
        "--answers", type=Path, metavar="FOLDER", help=f"where answers are kept (default: {folder})"
    )
    page.add_argument("--port", type=int, default=0, metavar="N", help="default: any free one")
    page.add_argument("--no-browser", dest="browser", action="store_false", help="only print the address")


def _add_review(commands: Any) -> None:
    parser = _add_command(
        commands,
        "review",
        "tlrr._cli.review",
        "see the groups in a browser, and improve them by answering questions",
        "tickets.csv --text-column text",
        "photos/ --embed --output groups.csv",
    )
    parser.usage = "%(prog)s DATA [options]"
    _add_fit_arguments(parser)
    _add_page_arguments(parser, "DATA.answers")
    parser.set_defaults(check=None)  # the page has its own


def _add_demo(commands: Any) -> None:
    parser = _add_command(
        commands, "demo", "tlrr._cli.demo", "cluster scikit-learn's digits from a tenth of their labels"
    )
    parser.add_argument("--review", action="store_true", help="group them in a browser, from no labels")
    _add_page_arguments(parser, "digits.answers")


def review_defaults(data: str) -> argparse.Namespace:
    return _parser().parse_args(["review", data])


def _add_predict(commands: Any) -> None:
    parser = _add_command(
        commands,
        "predict",
        "tlrr._cli.new_samples",
        "assign new samples with a saved model",
        "wines.tlrr new.csv --output groups.csv",
    )
    parser.add_argument("model", type=Path, metavar="MODEL", help="a file from tlrr cluster --save")
    _add_data_arguments(parser, parser, parser)


def _add_update(commands: Any) -> None:
    parser = _add_command(
        commands,
        "update",
        "tlrr._cli.update",
        "add new samples to a saved model, whose clusters keep their names",
        "tickets.tlrr this-week.csv --output groups.xlsx",
    )
    parser.usage = "%(prog)s MODEL DATA [options]"
    parser.add_argument("model", type=Path, metavar="MODEL", help="a file from tlrr cluster --save")
    _add_answer_arguments(parser)[1].add_argument(
        "--save", type=_file_path, metavar="MODEL", help="write the new model here, and leave the old one"
    )
    parser.set_defaults(clusters=None)  # as the model has it


def _add_reproduce(commands: Any) -> None:
    parser = _add_command(
        commands,
        "reproduce",
        "tlrr._reproduce.command",
        "run the paper's experiments; a stopped run resumes",
        "--quick",
        "--experiments table1 --datasets ORL YaleB --methods LRR TensorLRR.paper --draws 3",
    )
    parser.add_argument(
        "--experiments",
        nargs="+",
        metavar="NAME",
        help="curves, table1, ablation, affinity, sensitivity, convergence, time",
    )
    parser.add_argument(
        "--datasets",
        nargs="+",
        metavar="NAME",
        help="ORL, YaleB, COIL20, Isolet, MNIST, Alphabet, BF0502, Notting-Hill",
    )
    parser.add_argument(
        "--methods", nargs="+", metavar="NAME", help="TensorLRR, TensorLRR.paper, or a name in tlrr.baselines"
    )
    parser.add_argument(
        "--fractions", nargs="+", type=float, metavar="SHARE", help="shares of labels: 0.05, 0.1, ..., 0.3"
    )
    parser.add_argument(
        "--draws", type=int, metavar="N", help="how many of the authors' ten draws (default: 10)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="ORL and MNIST, three shares of labels, one draw"
    )
    parser.add_argument(
        "--data", metavar="FOLDER", help="the paper's data (default: $TLRR_DATA, else download)"
    )
    parser.add_argument("--output", metavar="FOLDER", default="reproduction", help="default: reproduction")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tlrr",
        description="Group samples from a few labels or same/different answers.",
        epilog="example: tlrr cluster wines.csv --label-column grape --report report.html",
    )
    parser.add_argument("--version", action="version", version=f"tlrr {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    _add_demo(commands)
    _add_cluster(commands)
    _add_review(commands)
    _add_predict(commands)
    _add_update(commands)
    _add_reproduce(commands)
    return parser


def _command(module: str) -> Any:
    """Imports make very many lasting objects, which the garbage collector would go over again and again."""
    if module not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(module)
        finally:
            gc.freeze()
            gc.enable()
    return import_module(module)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # Remarks wait for success, so that a refusal is the one sentence on standard error.
    try:
        with signals_as_ctrl_c():
            with warnings.catch_warnings(record=True) as remarks:
                lasting_part = _command(options.module).run(options)
            for remark in remarks:
                show_note(remark.message)
            if callable(lasting_part):
                with warnings.catch_warnings():
                    warnings.showwarning = show_note
                    lasting_part()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt as stop:
        return 143 if isinstance(stop, Stopped) else 130
    except Exception as error:
        return report_failure(error)
    return 0
