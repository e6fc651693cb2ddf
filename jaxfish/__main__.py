"""Where the command line starts. A helper process imports this again, so it imports nothing slow itself."""

import gc
import os


def main() -> None:
    gc.set_threshold(
        200_000, 20, 100
    )  # importing and tracing make many lasting objects, and little garbage
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # our matrices are small, and its idle threads spin
    from jaxfish._cli.main import app

    try:
        app(prog_name="jaxfish")
    finally:
        gc.freeze()  # nor need they be searched once more on the way out


if __name__ == "__main__":
    main()
