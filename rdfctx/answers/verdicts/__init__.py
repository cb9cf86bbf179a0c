"""Whether a claim is supported, disputed, refuted or unsupported at each time, and who says what."""
