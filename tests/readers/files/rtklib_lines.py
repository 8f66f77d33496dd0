"""Lines of an RTKLIB status file, as rtkpos.c prints them."""


def pos_line(second, status=5):
    return f"$POS,2320,{116400 + second:.3f},{status},-3817679.2,3562838.4,3650159.7,0,0,0\n"


def clk_line(second, *values_ns, status=5):
    values = ",".join(f"{value:.3f}" for value in values_ns)
    return f"$CLK,2320,{116400 + second:.3f},{status},1,{values}\n"


def sat_line(second, satellite, residual_m, *, demo5=True, valid=0, frequency=1, phase_m=0):
    ending = ",0.00,0.000000,0.00000" if demo5 else ""
    return (
        f"$SAT,2320,{116400 + second:.3f},{satellite.id},{frequency},{satellite.azimuth_deg:.1f},"
        f"{satellite.elevation_deg:.1f},{residual_m:.4f},{phase_m:.4f},{valid},45,0,0,0,0,0,0"
        f"{ending}\n"
    )
