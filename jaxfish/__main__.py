"""Where the command line starts.

A helper process imports this module again, so it imports nothing slow itself.
"""

import gc
import os


def main() -> None:
    # Importing and tracing make many lasting objects and little garbage, so collect seldom.
    gc.set_threshold(200_000, 20, 100)
    # Our matrices are small, and the idle threads of OpenBLAS spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from jaxfish._cli.main import app

    try:
        app(prog_name="jaxfish")
    finally:
        gc.freeze()  # spares one more search of those objects on the way out


if __name__ == "__main__":
    main()
