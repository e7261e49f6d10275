"""What each figure of merit is called in a report."""

#: Each figure's name and unit.
LABELS = {
    "peak_gain_dbi": ("Peak gain", "dBi"),
    "scan_loss_db": ("Scan loss", "dB"),
    "shadow_loss_db": ("Loss in the feed's shadow", "dB"),
    "cp_min_dbi": ("CPmin", "dBi"),
    "cp_max_dbi": ("Highest gain", "dBi"),
    "xpd_min_db": ("XPDmin", "dB"),
    "xpi_db": ("XPI", "dB"),
    "mask_margin_db": ("Margin to the mask", "dB"),
    "pointing_error_deg": ("Pointing error", "°"),
    "xpd_db": ("XPD in the half-power beam", "dB"),
    "axial_ratio_db": ("Axial ratio", "dB"),
    "beamwidth_x_deg": ("Beamwidth along x", "°"),
    "beamwidth_y_deg": ("Beamwidth along y", "°"),
    "ripple_db": ("Ripple", "± dB"),
    "highest_lobe_db": ("Highest other lobe", "dB"),
    "sidelobe_db": ("Side-lobe level", "dB"),
    "crosspolar_peak_db": ("Crosspolar peak", "dB"),
    "peak_rcs_dbsm": ("Peak RCS", "dBsm"),
    "cp_min_dbsm": ("CPmin", "dBsm"),
    "specular_rcs_dbsm": ("Specular RCS", "dBsm"),
    "plate_rcs_dbsm": ("Metal plate, specular", "dBsm"),
    "plate_at_peak_dbsm": ("Metal plate, toward the peak", "dBsm"),
    "focus_field_dbv_per_m": ("Field at the focus", "dBV/m"),
    "spot_width_x_mm": ("Spot width along x", "mm"),
    "spot_width_y_mm": ("Spot width along y", "mm"),
    "spot_depth_mm": ("Spot depth", "mm"),
    "focal_shift_mm": ("Shift of the maximum toward the board", "mm"),
}


def label(key: str, zone: str = "") -> str:
    name, unit = LABELS[key]
    return f"{name}{zone and f' in {zone}'}, {unit}"
