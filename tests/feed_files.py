"""A feed's far field in the layouts of TICRA, HFSS and CST. `source(θ, φ)` gives Ludwig-3 fields, for degrees."""

import numpy as np

from cellsurrogate.antenna.sources.pattern import CosinePattern


def cosine_source(q_e, q_h, port=(1, 0)):
    def source(theta, phi):
        return CosinePattern(q_e, q_h).field(10, np.radians(theta), np.radians(phi)) @ port

    return source


def spherical(source, theta, phi):
    (x, y), cosine, sine = source(theta, phi).T, np.cos(np.radians(phi)), np.sin(np.radians(phi))
    return np.column_stack([x * cosine + y * sine, y * cosine - x * sine])


def grid(slow, fast):
    return np.repeat(slow, len(fast)).astype(float), np.tile(fast, len(slow)).astype(float)


def rows(*columns):
    return "".join(" ".join(f"{value:.6e}" for value in row) + "\n" for row in np.column_stack(columns).tolist())


def cut_text(source, step=3, components=3, phis=range(0, 180, 45), start=-180, stop=180, text="Field data in cuts"):
    cuts = []
    for fixed in phis:
        phi, theta = grid([fixed], np.arange(start, stop + step / 2, step))
        x, y = source(theta, phi).T
        pairs = {1: spherical(source, theta, phi).T, 2: [(x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5], 3: [x, y]}
        field = np.column_stack(list(pairs[components])).astype(complex, order="C")
        cuts.append(f"{text}\n{start} {step} {len(theta)} {fixed} {components} 1 2\n{rows(field.view(float))}")
    return "".join(cuts)


def conical_cut_text(source, step=3):
    fields = {theta: spherical(source, *grid([theta], range(0, 360, 45))) for theta in range(0, 181, step)}
    return "".join(f"\n0 45 8 {theta} 1 2 2\n{rows(field.view(float))}" for theta, field in fields.items())


def ffd_text(*sources, step=3, named=True):
    theta, phi = grid(range(0, 181, step), range(-180, 181, 45))
    blocks = [
        f"Frequency {10 + index}e9\n" * named + rows(17 * spherical(source, theta, phi).view(float))
        for index, source in enumerate(sources)
    ]
    return f"0 180 {180 // step + 1}\n-180 180 9\n" + f"Frequencies {len(sources)}\n" * named + "".join(blocks)


def ffs_text(*sources, step=3):
    phi, theta = grid(range(0, 361, 45), range(0, 181, step))
    return (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
        f"// #Frequencies\n{len(sources)}\n"
        "// Position\n0 0 0\n// zAxis\n0 0 1\n// xAxis\n1 0 0\n// Radiated/Accepted/Stimulated Power , Frequency\n"
        + "".join(f"0.4\n0.45\n0.5\n{10 + index}e9\n\n" for index in range(len(sources)))
        + "".join(
            f"// >> Total #phi samples, total #theta samples\n9 {180 // step + 1}\n// >> Phi, Theta, ...\n"
            + rows(phi, theta, 3 * spherical(source, theta, phi).view(float))
            for source in sources
        )
    )


def cst_text(source, step=3, quantity="Dir.", unit="dBi", names=("Theta", "Phi"), signed=False, reverse=False):
    """`signed` gives negative θ, and `reverse` the unit vectors of (−θ, φ + 180°) there."""
    axes = (range(-90, 91, 45), range(-180, 180, step)) if signed else (range(0, 360, 45), range(0, 181, step))
    phi, theta = grid(*axes)
    field = spherical(source, theta, phi) if names[0] == "Theta" else source(theta, phi)
    field = field * np.where(reverse & (theta < 0), -1, 1)[:, None]
    power = np.column_stack([np.sum(np.abs(field) ** 2, axis=1), np.abs(field) ** 2])
    levels = 10 * np.log10(power + 1e-20) if "dB" in unit else np.sqrt(power) if quantity == "E" else power
    phases = np.degrees(np.angle(field)) % 360
    pair = "".join(f"Abs({name:5})[{unit:6}]  Phase({name:5})[deg.]  " for name in names)
    header = f"Theta [deg.]  Phi   [deg.]  Abs({quantity:4})[{unit:6}]   {pair}Ax.Ratio[dB    ]\n{'-' * 150}\n"
    return header + rows(theta, phi, levels[:, :2], phases[:, 0], levels[:, 2], phases[:, 1], 0 * theta + 40)


def ffe_text(*sources, step=3, requests=(range(0, 361, 45),), start=0):
    text = "##File Type: Far field\n##File Format: 8\n##Source: horn\n** File exported by Altair Feko\n"
    names = [
        "Theta",
        "Phi",
        "Re(Etheta)",
        "Im(Etheta)",
        "Re(Ephi)",
        "Im(Ephi)",
        "Gain(Theta)",
        "Gain(Phi)",
        "Gain(Total)",
    ]
    for index, source in enumerate(sources):
        for number, phis in enumerate(requests):
            phi, theta = grid(phis, thetas := range(start, 181, step))
            text += (
                f"\n#Configuration Name: StandardConfiguration1\n#Request Name: FarField{number}\n"
                f"#Frequency:   {(10 + index) * 1e9:.8E}\n#Coordinate System: Spherical\n#Origin: (0, 0, 0)\n"
                f"#No. of Theta Samples: {len(thetas)}\n#No. of Phi Samples: {len(phis)}\n#Result Type: Gain\n"
                "#No. of Header Lines: 1\n#" + "".join(f'   "{name}"' for name in names) + "\n"
            )
            text += rows(theta, phi, 5 * spherical(source, theta, phi).view(float), np.full((len(phi), 3), -np.inf))
    return text
