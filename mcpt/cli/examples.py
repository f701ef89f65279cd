"""The command `example`, which needs no library."""

from argparse import Namespace

from mcpt.errors import InputError
from mcpt.readers.decoding import example_files
from mcpt.text import nearest


def example(options: Namespace) -> None:
    files = example_files()
    configs = sorted(name.removesuffix(".yaml") for name in files if name.endswith(".yaml"))
    if options.name is None:
        for name in configs:
            lines = files[f"{name}.yaml"].read_text("utf-8").splitlines()
            title = next(line for line in lines if line.startswith("title:")).partition(":")[2]
            print(f"{name:<18}{title.strip().strip(chr(34))}")
    elif file := files.get(f"{options.name}.yaml") or files.get(options.name):
        print(file.read_text("utf-8"), end="")
    else:
        guess = nearest(options.name, configs)
        mend = f"did you mean {guess}?" if guess else f"there are {', '.join(configs)}"
        raise InputError(f"no example is named {options.name!r}; {mend}")
