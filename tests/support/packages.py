"""Python packages that look installed to a process that has their folder on its path."""


def install(folder, name, source, entry_points):
    """`entry_points` maps each group to its line. Returns the folder, for PYTHONPATH."""
    (metadata := folder / f"{name}-1.dist-info").mkdir(parents=True)
    (folder / f"{name}.py").write_text(source)
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    groups = (f"[{group}]\n{line}\n" for group, line in entry_points.items())
    (metadata / "entry_points.txt").write_text("".join(groups))
    return folder
