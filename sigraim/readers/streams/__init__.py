"""What comes out of a receiver's port or a caster: NMEA, UBX, RTCM 3, SBF and gpsd, mixed."""
