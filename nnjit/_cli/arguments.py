"""The commands and their flags. Nothing here loads Numba."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .._base.anisotropy import anisotropy
from .._base.methods import METHODS
from .._base.options import DUPLICATES_RULES, OUTSIDE_RULES, REDUCTIONS
from .._version import __version__

SPACES = ("1", "2", "3", "4", "5", "sphere")
_EXAMPLES = {
    "grid": [
        "nnjit grid soundings.xyz depth.nc --coords x,y --spacing 50",
        "nnjit grid casts.csv ocean.zarr --coords lon,lat,depth --var temp --shape 200,200,40 "
        "--scale depth=0.01",
        "nnjit grid reports.csv hourly.nc --var temp --by time=1h --to-crs EPSG:5070 --spacing 20000",
        "nnjit grid tiles/*.laz terrain.tif --where classification==2 --spacing 1 --align "
        "--workers 8",
        "nnjit grid soundings.xyz depth.tif --crs EPSG:32633 --barriers coast.gpkg --clip sea.gpkg",
        "nnjit grid soundings.xyz depths.csv --like moorings.csv",
        "nnjit grid lidar.parquet dem.tif --spacing 1 --crs EPSG:32633 --chunks 2000 --workers 8",
    ],
    "validate": [
        "nnjit validate stations.csv --coords lon,lat --var temp --sphere --method "
        "sibson,laplace,idw",
        "nnjit validate lines.csv --var mag --groups line --method sibson,farin --gradients limited",
    ],
    "warmup": ["nnjit warmup", "nnjit warmup --dims 2,sphere"],
    "demo": ["nnjit demo demo"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nnjit: error: {message}. See '{self.prog} --help'.\n")


def names(text: str) -> list[str]:
    """a,b,c"""
    return [part.strip() for part in text.split(",")]


def numbers(text: str) -> list[float]:
    """1,2.5"""
    return [float(part) for part in text.split(",")]


def _number_or_text(text: str) -> float | str:
    """Text is a duration, such as 10D."""
    return text.strip() if re.fullmatch(r"\s*[\d.]+\s*[a-zA-Z]+\s*", text) else float(text)


def spacing(text: str) -> Any:
    """50, 10D,5 or time=10D,depth=5"""
    if "=" in text:
        return _by_name(text, _number_or_text)
    steps = [_number_or_text(part) for part in text.split(",")]
    return steps[0] if len(steps) == 1 else steps


def counts(text: str) -> list[int]:
    """1,2"""
    return [int(part) for part in text.split(",")]


def count(text: str) -> int:
    """1 or more"""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def _by_name(text: str, kind: Any) -> dict[str, Any]:
    pairs = (part.rsplit("=", 1) for part in names(text))
    return {name.strip(): kind(value) for name, value in pairs}


def scale(text: str) -> Any:
    """auto, 1,1,0.01 or depth=0.01"""
    return text if text == "auto" else _by_name(text, float) if "=" in text else numbers(text)


def angles_and_ratios(text: str) -> Any:
    """30,4 or 30,60,2,10 or 30,60,15,2,10"""
    azimuth, *rest = numbers(text)
    if len(rest) not in (1, 3, 4):
        raise argparse.ArgumentTypeError("give AZIMUTH,RATIO or AZIMUTH,DIP[,RAKE],RATIO,RATIO")
    try:
        return anisotropy(azimuth, rest[-2:], *rest[:-2])
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from None


def gradients(text: str) -> Any:
    """limited or dx,dy"""
    return text if text == "limited" else names(text)


def by(text: str) -> dict[str, Any]:
    """time, member,time or time=1h"""
    pairs = (part.partition("=") for part in names(text) if part)
    return {name.strip(): _number_or_text(width) if width else None for name, _, width in pairs}


def circular(text: str) -> Any:
    """360 or wind_dir=360"""

    def period(given: str) -> Any:
        return False if given.strip().lower() == "false" else float(given)

    return _by_name(text, period) if "=" in text else period(text)


def chunks(text: str) -> Any:
    """2000 or x=2000,time=10"""
    return text if text == "auto" else _by_name(text, int) if "=" in text else count(text)


def region(text: str) -> list[Any]:
    """Numbers or dates, between commas or slashes"""
    return [
        part if re.match(r"\d{4}-\d\d", part) else float(part) for part in re.split("[,/]", text)
    ]


def _add_common(parser: argparse.ArgumentParser, several_methods: bool) -> None:
    add = parser.add_argument_group("samples").add_argument
    add(
        "--coords",
        type=names,
        metavar="X,Y[,Z]",
        help="the positions (default: by CF attributes or names)",
    )
    add(
        "--var",
        type=names,
        action="extend",
        metavar="NAMES",
        help="the variables (default: all numbers)",
    )
    add(
        "--columns",
        type=names,
        metavar="A,B,C",
        help="the names of a headerless file's columns, or the columns to read of another",
    )
    add(
        "--where",
        action="append",
        metavar="CONDITION",
        help="keep the samples that meet it, such as 'depth<100' or 'classification==2,9'; repeatable",
    )
    add("--thin", type=spacing, metavar="D[,D]", help="keep one sample in each cell of this size")
    add(
        "--reduce",
        choices=REDUCTIONS,
        metavar="RULE",
        help=f"what --thin keeps: {', '.join(REDUCTIONS)} (default: mean)",
    )
    add(
        "--by",
        type=by,
        action="append",
        metavar="NAME[=WIDTH]",
        help="interpolate each step of a dimension, or value of a variable, apart; time=1h bins them, and '' pools all",
    )
    add(
        "--circular",
        type=circular,
        action="append",
        metavar="NAME=PERIOD",
        help="variables that are angles, such as wind_dir=360",
    )
    add(
        "--nodata",
        type=numbers,
        action="extend",
        metavar="N[,N]",
        help="numbers in the input that mean missing",
    )
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, if a text file does not show it",
    )
    add("--encoding", help="of a text file that is neither Unicode nor Windows-1252")
    add = parser.add_argument_group("interpolation").add_argument
    if several_methods:
        add(
            "--method",
            type=names,
            default=["sibson"],
            metavar="NAMES",
            help=f"any of {', '.join(METHODS)}",
        )
    else:
        add(
            "--method",
            choices=list(METHODS),
            default="sibson",
            metavar="NAME",
            help=", ".join(METHODS),
        )
        add("--fill-value", type=float, metavar="N", help="for nodes with no value (default: NaN)")
    add(
        "--outside",
        choices=OUTSIDE_RULES,
        metavar="RULE",
        help=f"beyond the hull: {', '.join(OUTSIDE_RULES)}",
    )
    add(
        "--duplicates",
        choices=DUPLICATES_RULES,
        metavar="RULE",
        help=f"at the same position: {', '.join(DUPLICATES_RULES)}",
    )
    missing = parser.add_argument_group("missing values").add_mutually_exclusive_group()
    missing.add_argument(
        "--skipna",
        action=argparse.BooleanOptionalAction,
        help="leave out missing values (default), or let NaN spread",
    )
    missing.add_argument(
        "--mask-missing",
        dest="skipna",
        action="store_const",
        const="mask",
        help="leave them out, and give no value where the nearest sample is missing, as on land",
    )
    add(
        "--scale",
        type=scale,
        metavar="NAME=F",
        help="factors on axes, by name or in order, or auto",
    )
    add(
        "--anisotropy",
        type=angles_and_ratios,
        metavar="AZIMUTH[,DIP[,RAKE]],RATIO[,RATIO]",
        help="the direction of greatest continuity, in degrees clockwise from north and downwards, and "
        "its range over that of each other axis: 30,4 in 2D, or 30,60,2,10 in 3D",
    )
    add(
        "--sphere",
        action="store_true",
        default=None,
        help="the positions are longitude and latitude",
    )
    add(
        "--max-distance",
        type=float,
        metavar="D",
        help="no value farther than this from every sample",
    )
    add("--max-edge", type=float, metavar="D", help="no value in a simplex with a longer edge")
    add("--clip", type=Path, metavar="FILE", help="no value outside the polygons of a vector file")
    add(
        "--breaklines",
        type=Path,
        metavar="FILE",
        help="a vector file of lines with z, along which the surface takes those values",
    )
    add(
        "--barriers",
        type=Path,
        metavar="FILE",
        help="a vector file of coasts or faults, through which nothing passes",
    )
    add("--order", type=int, metavar="K", help="above 1, higher-order Sibson, which smooths")
    add(
        "--gradients",
        type=gradients,
        metavar="limited|DX,DY",
        help="for sibson_c1, farin and hiyoshi: estimate them safely, or take them from these variables",
    )
    add("--power", type=float, metavar="P", help="for idw (default: 2)")
    add("--radius", type=float, metavar="R", help="for idw: use the samples this near")
    add("--k", type=int, metavar="K", help="for idw: use so many samples (default: 12)")
    add("--threads", type=int, metavar="N", help="default: the CPUs that this job may use")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="on standard error (default: shown)",
    )


def make_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""

    def style(examples: list[str]) -> dict[str, Any]:
        epilog = "examples:\n" + "\n".join(f"  {line}" for line in examples)
        return {
            "epilog": epilog,
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "allow_abbrev": False,
        }

    firsts = [lines[0] for lines in _EXAMPLES.values()]
    parser = _Parser(
        "nnjit", description="Natural neighbour gridding of scattered samples.", **style(firsts)
    )
    parser.add_argument("--version", action="version", version=f"nnjit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=f"{summary.capitalize()}.", **style(_EXAMPLES[name])
        )

    grid = command("grid", "grid a survey file")
    validate = command("validate", "predict each sample from the others, and print the errors")
    for each in (grid, validate):
        each.add_argument(
            "input",
            type=Path,
            nargs="+",
            help="text, a workbook, Parquet, netCDF, Zarr, LAS, LAZ or GIS points; - is standard input",
        )
    grid.add_argument("output", type=Path, help=".nc, .zarr, .tif, .csv or .parquet")
    nodes = grid.add_argument_group("nodes (default: a spacing from the samples' density)")
    add = nodes.add_mutually_exclusive_group().add_argument
    add(
        "--spacing",
        type=spacing,
        metavar="D[,D]",
        help="between nodes, in the order of --coords; for a time, such as 10D",
    )
    add(
        "--shape",
        type=counts,
        metavar="N[,N]",
        help="the number of nodes, in the order of --coords",
    )
    add(
        "--like",
        type=Path,
        metavar="FILE",
        help="the nodes of another grid, or the positions in a table",
    )
    nodes.add_argument(
        "--region",
        type=region,
        metavar="LOW,HIGH,...",
        help="for each axis (default: the samples' extent)",
    )
    nodes.add_argument(
        "--align",
        action="store_true",
        help="put the cells' edges on multiples of the spacing, so that grids fit together",
    )
    nodes.add_argument(
        "--to-crs",
        metavar="CRS",
        help="put the nodes in this system, in whose units --spacing and --region then are",
    )
    add = grid.add_argument_group("output").add_argument
    add("--crs", help="the samples' coordinate system, such as EPSG:32633, if the file lacks it")
    add("--plot", type=Path, metavar="FILE.png", help="also draw the first variable")
    add("--overwrite", action="store_true", help="replace existing files")
    large = grid.add_argument_group("large jobs")
    large.add_argument(
        "--chunks", type=chunks, metavar="N", help="stream tiles of this size, or NAME=N,..."
    )
    large.add_argument(
        "--max-samples",
        type=count,
        metavar="N",
        help="the most samples in one mesh; more are tiled (default: follows the memory)",
    )
    large.add_argument(
        "--scratch",
        type=Path,
        metavar="FOLDER",
        help="where a tiled job keeps its samples; all workers must see it (default: TMPDIR)",
    )
    add = large.add_mutually_exclusive_group().add_argument
    add("--workers", type=count, metavar="N", help="compute the tiles in so many processes")
    add("--scheduler", metavar="ADDRESS", help="compute the tiles on a running dask cluster")
    _add_common(grid, False)
    _add_common(validate, True)
    validate.add_argument(
        "--groups",
        type=by,
        action="append",
        metavar="NAME[=WIDTH]",
        help="leave out whole groups: each value of a variable, such as line, or blocks, as x=500,y=500",
    )
    validate.add_argument(
        "--worst", type=int, default=5, metavar="N", help="samples to list (default: 5)"
    )
    warmup = command("warmup", "compile the kernels now, so that jobs need not")
    warmup.add_argument(
        "--dims",
        type=names,
        default=["2", "3", "sphere"],
        help=f"any of {','.join(SPACES)} (default: 2,3,sphere)",
    )
    command("demo", "grid flight lines over real terrain").add_argument(
        "folder", type=Path, help="for demo.nc and demo.png"
    )
    return parser


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    """The command and its arguments. Flags may stand between the files."""
    parser = make_parser()
    words = joined_negatives(argv)
    arguments, strays = parser.parse_known_args(words)
    if strays and (arguments.command not in ("grid", "validate") or any(map(_is_flag, strays))):
        parser.error(f"unrecognized arguments: {' '.join(strays)}")
    for path in map(Path, strays):
        if arguments.command == "grid":  # the last file is the output
            path, arguments.output = arguments.output, path
        arguments.input.append(path)
    return arguments


def _is_flag(word: str) -> bool:
    return word.startswith("-") and word != "-"


def joined_negatives(argv: list[str]) -> list[str]:
    """With `--region -10,5` as `--region=-10,5`, which argparse would take for two flags."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
