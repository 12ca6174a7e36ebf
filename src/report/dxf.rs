//! Holes as a DXF drawing, in the plain R12 form that every CAM program reads.

use std::io::{self, Write};

use crate::calibrator::Hole;
use crate::study::workshop::Workpiece;

/// Circles in mm, seen from the Sun, on the layer HOLES. Tapered holes have their back face on HOLES_BACK.
pub(crate) fn write(out: &mut dyn Write, piece: &Workpiece) -> io::Result<()> {
    let (holes, flare) = (&piece.holes, piece.flare);
    out.write_all(b"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n4\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n")?;
    for (layer, growth) in
        [("HOLES", 0.0), ("HOLES_BACK", flare)].into_iter().take(if flare == 0.0 { 1 } else { 2 })
    {
        for Hole { center, radius, .. } in holes {
            write!(
                out,
                "0\nCIRCLE\n8\n{layer}\n10\n{:.9}\n20\n{:.9}\n30\n0.0\n40\n{:.9}\n",
                center.x,
                center.y,
                radius + growth
            )?;
        }
    }
    out.write_all(b"0\nENDSEC\n0\nEOF\n")
}
