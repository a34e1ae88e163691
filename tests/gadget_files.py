"""Writes snapshots of several particle types, in HDF5 and in Gadget's binary formats."""

import struct
from dataclasses import dataclass

import h5py
import numpy as np
from estimators import OMEGA_M

H = 0.677


@dataclass
class Species:
    """As stored: kpc/h, km/s over sqrt(a), and 1e10 Msun/h for all particles or for each."""

    positions: np.ndarray
    velocities: np.ndarray
    ids: np.ndarray
    mass: float | np.ndarray

    def share(self, number, files):
        rows = np.array_split(np.arange(len(self.ids)), files)[number]
        mass = self.mass[rows] if np.ndim(self.mass) else self.mass
        return Species(self.positions[rows], self.velocities[rows], self.ids[rows], mass)


def by_type(species, types, value):
    return [value(species[i]) if i in species else 0 for i in range(types)]


def count(one):
    return len(one.ids)


def table_mass(one):
    return 0 if np.ndim(one.mass) else one.mass


def binary_header(own, species, box, a, files, order, ntypes):
    """Gadget-2's or, with `ntypes`, Gadget-4's."""
    n = ntypes or 6
    counts, totals = by_type(own, n, count), by_type(species, n, count)
    masses, times = by_type(species, n, table_mass), (a, 1 / a - 1)
    if ntypes:
        return struct.pack(
            f"{order}{2 * n}q{n + 3}di20x", *counts, *totals, *masses, *times, box, files
        )
    rest = (0, 0, *totals, 0, files, box, OMEGA_M, 1 - OMEGA_M, H)
    return struct.pack(f"{order}6i8d2i6I2i4d96x", *counts, *masses, *times, *rest)


def write_binary(
    path, species, box, a, *, form=1, order="<", real="f4", whole="u4", files=1, ntypes=None
):
    """The box is in kpc/h. Returns the last file's name."""

    def record(data):
        marker = struct.pack(f"{order}I", len(data))
        return marker + data + marker

    def joined(arrays, kind):
        return b"".join(np.asarray(each, order + kind).tobytes() for each in arrays)

    for number in range(files):
        own = {i: species[i].share(number, files) for i in sorted(species)}
        blocks = {
            b"HEAD": binary_header(own, species, box, a, files, order, ntypes),
            b"POT ": b"\0" * 12 * (form == 2),  # a reader of labels skips what it does not know
            b"POS ": joined((one.positions for one in own.values()), real),
            b"VEL ": joined((one.velocities for one in own.values()), real),
            b"ID  ": joined((one.ids for one in own.values()), whole),
            b"MASS": joined((one.mass for one in own.values() if np.ndim(one.mass)), real),
        }
        name = path.with_name(f"{path.name}.{number}") if files > 1 else path
        with name.open("wb") as file:
            for label, data in blocks.items():
                if data and form == 2:
                    file.write(record(label + struct.pack(f"{order}I", len(data) + 8)))
                if data:
                    file.write(record(data))
    return name


def write_hdf5(path, species, box, a, *, files=1, **groups):
    """`groups` adds attributes, by group. Returns the last file's name."""
    header = {
        "BoxSize": box,
        "Time": a,
        "Redshift": 1 / a - 1,
        "Omega0": OMEGA_M,
        "OmegaLambda": 1 - OMEGA_M,
        "HubbleParam": H,
        "MassTable": np.array(by_type(species, 6, table_mass), float),
        "NumPart_Total": by_type(species, 6, count),
        "NumFilesPerSnapshot": files,
    }
    groups["Header"] = {**header, **groups.get("Header", {})}
    for number in range(files):
        name = path.with_suffix(f".{number}.hdf5") if files > 1 else path
        with h5py.File(name, "w") as file:
            for group, values in groups.items():
                file.create_group(group).attrs.update(values)
            for i, whole in species.items():
                one = whole.share(number, files)
                if count(one) > 0:
                    file.create_group(f"PartType{i}").update(
                        Coordinates=one.positions, Velocities=one.velocities, ParticleIDs=one.ids
                    )
                if count(one) > 0 and np.ndim(one.mass):
                    file[f"PartType{i}/Masses"] = one.mass
    return name
