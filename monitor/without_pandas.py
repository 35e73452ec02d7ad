"""pyarrow would load pandas wherever it is installed, at a cost of 0.2 s and 40 MB."""


class WithoutPandas:
    """For the head of `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("satlink does not use pandas", name=name)
