"""python -m skecg"""

from skecg.cli import main

if __name__ == "__main__":
    main()
