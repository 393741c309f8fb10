"""CCSDS messages: TDM, OEM and OPM."""
