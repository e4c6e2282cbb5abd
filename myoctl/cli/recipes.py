"""List the shipped recipes, or print one to copy and change.

example: myoctl recipes default > mine.toml"""

from argparse import ArgumentParser, Namespace

from myoctl.cli.display import print_table
from myoctl.errors import InputError, suggest
from myoctl.model.recipe import PACKAGE, shipped_recipes
from myoctl.settings import shipped


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this recipe's TOML")


def run(args: Namespace) -> None:
    known = shipped(PACKAGE)
    if args.name is None:
        print_table([[recipe.name, recipe.description] for recipe in shipped_recipes()])
    elif args.name in known:
        print(known[args.name].read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f"There is no recipe named {args.name!r}. {suggest(args.name, known)}")
