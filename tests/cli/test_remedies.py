"""Where an import's error names options, each of them mends it."""

import re
import shlex

import pytest
from sweep_files import PLAIN, rows, write

HOLED = "".join(line for line in PLAIN.splitlines(keepends=True) if not line.startswith("5.5,11.0"))
COMPLEX = "{re}{im:+}i"
#: A table, and the options that its error must name.
CASES = {
    "hole": (HOLED, ["--holes fill", "--holes keep", "--holes scatter"]),
    "gain": ("L,f,mag,phase\n3,11,2,100\n4,11,2,50\n", ["--allow-gain"]),
    "no header": (rows("{L},{f},{db},{deg}"), ['--columns "L [mm], frequency [GHz], magnitude [dB], phase [deg]"']),
    "phase unit": ("L,f,phase\n3,11,-1\n4,11,-9\n", ["--unit phase=deg", "--unit phase=rad"]),
    "negative magnitude": ("L,f,mag(S11),phase\n3,11,-1,100\n4,11,-2,50\n", ["--unit magnitude=dB"]),
    "angle unit": ("L,f,scan theta,phase\n3,11,0,100\n3,11,0.349,90\n", ["--unit theta=rad", "--unit theta=deg"]),
    "frequency unit": ("L,Freq,phase\n3,0.2,100\n4,0.2,50\n", ["--unit frequency=GHz"]),
    "length unit": (PLAIN.replace("L [mm]", "$Patch size [?m]"), ["--unit Patch_size=mm"]),
    "angle": ("L,f,Angle [deg],phase\n3,11,0,100\n3,11,20,90\n", ["--rename Angle=theta", "--rename Angle=rotation"]),
    "angle as phase": ("L,f,angle\n3,11,100\n4,11,50\n", ["--rename angle=phase"]),
    "state": ("f,Mode [-],phase\n11,A,100\n11,B,50\n", ["--rename Mode=state"]),
    "reserved name": ("region,f,phase\n3,11,100\n4,11,50\n", ["--rename region=my_region"]),
    "two ports": ("L,f,S11,S21\n3,11,0.1i,0.9i\n4,11,0.2i,0.8i\n", ["--modes te,tm"]),
    "two frequencies": ("L,Freq [GHz],f res [GHz],S11\n" + rows("{L},{f},{L}," + COMPLEX), ["--ignore 'f res [GHz]'"]),
    "two pairs": ("L,f,re,im,phase,mag\n3,11,1,0,90,1\n", ["--ignore phase --ignore mag"]),
    "two bases": ("L,f,r_xx,r_TE\n" + rows(f"{{L}},{{f}},{COMPLEX},{COMPLEX}"), ["--ignore r_xx"]),
    "one bare value": ("L,f,S11\n3,11,-0.2\n4,11,-2\n", ["--rename 'S11=S11 phase [rad]'"]),
    "no reflection": ("L,f,y\n3,11,100\n4,11,50\n", ["--rename 'y=phase [deg]'"]),
    "off the planes": (
        "L,f,theta,phi,r_TE,r_TM\n" + "".join(f"3,11,20,{phi},0.9i,0.8i\n" for phi in (0, 45, 90)),
        ["--symmetry square", "--holes keep"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_option_that_an_error_names_mends_it(tmp_path, cli, case):
    text, remedies = CASES[case]
    command = ["import", write(tmp_path, text), "-o", tmp_path / "a.h5", "--period-mm", 10, "--force"]
    refusal = cli(*command)
    assert refusal.status == 2
    for remedy in remedies:
        assert remedy in re.sub(r"\s+", " ", refusal.err)
        assert cli(*command, *shlex.split(remedy)).err.count("Error") == 0
