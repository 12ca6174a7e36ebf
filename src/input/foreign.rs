//! Formats and layouts that are not read, each told by its content and named with its cure.

use super::layout::{Heading, TableLayout};
use super::number;
use super::record::{DELIMITERS, unquoted};
use crate::{Error, Result};

/// A text's format shows within this many lines, and within this many bytes of each.
const OPENING_LINES: usize = 200;
const OPENING_BYTES: usize = 1 << 16;

const RESAVE: &str = "save it as plain text (CSV for a table) in UTF-8";
const UNPACK: &str = "unpack it, and give the file that is inside";
const XARRAY: &str = r#"write its variables to a CSV file. In Python, with netCDF4 installed:
    import xarray
    d = xarray.open_dataset(FILE)  # add group="NAME" if they are in a group
    names = {k: f"{k} ({v.attrs['units']})" for k, v in d.variables.items() if "units" in v.attrs}
    d.to_dataframe().reset_index().rename(columns=names).to_csv("table.csv", index=False)"#;
const MATLAB: &str = r#"write its vectors to a CSV file, with MATLAB's writetable or in Python:
    import pandas, scipy.io
    vectors = {k: v.ravel() for k, v in scipy.io.loadmat(FILE).items() if k[0] != "_" and v.size > 1}
    pandas.DataFrame(vectors).to_csv("table.csv", index=False)"#;
const MATLAB_HDF5: &str = r##"write its vectors to a CSV file, with MATLAB's writetable or in Python:
    import h5py, pandas
    vectors = {k: v[()].ravel() for k, v in h5py.File(FILE).items() if k[0] != "#" and v.size > 1}
    pandas.DataFrame(vectors).to_csv("table.csv", index=False)"##;
const EXCELLON: &str = r#"write its holes to a CSV file. In Python:
    import gerbonara, pandas
    holes = gerbonara.ExcellonFile.open(FILE).drills()
    mm = gerbonara.utils.MM
    rows = [(mm(o.x, o.unit), mm(o.y, o.unit), o.tool.equivalent_width(mm)) for o in holes]
    pandas.DataFrame(rows, columns=["x_mm", "y_mm", "diameter_mm"]).to_csv("table.csv", index=False)"#;
const GERBER: &str = r#"write its round flashes to a CSV file. In Python:
    import gerbonara, pandas
    flashes = [o for o in gerbonara.GerberFile.open(FILE).objects if type(o).__name__ == "Flash"]
    holes = [o for o in flashes if type(o.aperture).__name__ == "CircleAperture"]
    mm = gerbonara.utils.MM
    rows = [(mm(o.x, o.unit), mm(o.y, o.unit), o.aperture.equivalent_width(mm)) for o in holes]
    pandas.DataFrame(rows, columns=["x_mm", "y_mm", "diameter_mm"]).to_csv("table.csv", index=False)"#;
const SVG: &str = r#"export a DXF from the program that drew it, or write its circles to a CSV file. In Python:
    import pandas, svgelements
    circles = [e for e in svgelements.SVG.parse(FILE).elements() if isinstance(e, svgelements.Circle)]
    boxes = [[v * 25.4 / 96 for v in e.bbox()] for e in circles]
    rows = [((a + c) / 2, -(b + d) / 2, c - a) for a, b, c, d in boxes]
    pandas.DataFrame(rows, columns=["x_mm", "y_mm", "diameter_mm"]).to_csv("table.csv", index=False)"#;
const DRAWING: &str = "export the face with the holes as a DXF, from the program that made it";
const ORBIT: &str = "give the satellite's TLE or OMM with pass.kind = \"tle\", or a planned orbit with pass.kind = \"sun_synchronous\"; \
    or have your orbit tool report the vector to the Sun in the grating's frame, as the columns time,x,y,z, for pass.kind = \"file\"";
const ATTITUDE: &str = "have your attitude tool report the vector to the Sun in the grating's frame, as the columns time,x,y,z, for pass.kind = \"file\"; \
    or, if the satellite holds nadir, give its TLE or OMM with pass.kind = \"tle\" and a [mounting]";

/// The bytes that a file starts with, what it then is, and the cure.
const SIGNATURES: [(&[u8], &str, &str); 17] = [
    (b"PK\x03\x04", "a workbook or an archive", RESAVE),
    (b"\xD0\xCF\x11\xE0", "a workbook or an archive", RESAVE),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"CDF\x01", "a netCDF file", XARRAY),
    (b"CDF\x02", "a netCDF file", XARRAY),
    (b"CDF\x05", "a netCDF file", XARRAY),
    (b"\x89HDF", "an HDF5 or netCDF-4 file", XARRAY),
    (b"\x0e\x03\x13\x01", "an HDF4 file", RESAVE),
    (b"MATLAB 5.0 MAT", "a MATLAB file", MATLAB),
    (b"MATLAB 7.3 MAT", "a MATLAB 7.3 file", MATLAB_HDF5),
    (b"SIMPLE  =", "a FITS file", RESAVE),
    (b"\x93NUMPY", "a NumPy array", RESAVE),
    (b"PAR1\x15", "a Parquet file", RESAVE),
    (b"TDSm", "a LabVIEW TDMS file", RESAVE),
    (b"%PDF-", "a PDF document", RESAVE),
    (b"DAF/SPK", "a SPICE ephemeris kernel", ORBIT),
    (b"DAF/CK", "a SPICE attitude kernel", ATTITUDE),
];

fn refusal(what: &str, cure: &str) -> Error {
    Error::new(format!("this is {what}, a format that is not read"), cure)
}

/// Refuses a binary format, from the first bytes of its file.
pub(super) fn check_bytes(bytes: &[u8]) -> Result<()> {
    let at = |offset: usize, mark: &[u8]| bytes.get(offset..).is_some_and(|b| b.starts_with(mark));
    // HDF5 may follow a user's block, whose size is a power of two. MATLAB 4 opens with a matrix's header.
    let is_matlab_4 = at(0, &[0; 4]) && at(12, &[0; 4]) && at(17, &[0; 3]) && !at(16, &[0]);
    match SIGNATURES.iter().find(|(mark, ..)| at(0, mark)) {
        Some((_, what, cure)) => Err(refusal(what, cure)),
        None if (9..20).any(|power| at(1 << power, b"\x89HDF\r\n")) => {
            Err(refusal("an HDF5 file", XARRAY))
        }
        None if is_matlab_4 => Err(refusal("a MATLAB file", MATLAB)),
        None => Ok(()),
    }
}

fn opening(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().take(OPENING_LINES).map(|line| &line[..line.floor_char_boundary(OPENING_BYTES)])
}

/// Refuses a text format.
pub(super) fn check_text(text: &str) -> Result<()> {
    let lines: Vec<String> = opening(text).map(|line| line.trim().to_ascii_uppercase()).collect();
    let opens = |mark: &str| lines.iter().any(|line| line.starts_with(mark));
    let has = |mark: &str| lines.iter().any(|line| line.contains(mark));
    let is_xml = text.trim_start().starts_with('<');
    let has_tag = |tag: &str| is_xml && (has(&format!("<{tag}")) || has(&format!(":{tag} ")));
    let is_ccsds = |kind: &str| {
        (opens(&format!("CCSDS_{kind}_VERS")) || has_tag(kind)) && !text.contains("MEAN_MOTION")
    };
    // A drill file may lack its header, but not its bare coordinates.
    let is_hit = |line: &&String| {
        let is_number = |digits: &str| digits.parse::<f64>().is_ok();
        let pair = line.strip_prefix('X').and_then(|rest| rest.split_once('Y'));
        pair.is_some_and(|(x, y)| is_number(x) && is_number(y))
    };
    let is_drill =
        lines.iter().any(|line| line == "M48") || lines.iter().filter(is_hit).count() > 1;
    let (what, cure) = match () {
        () if opens("%FS") || opens("%MO") && has("%ADD") || has("*%FS") => {
            ("a Gerber file", GERBER)
        }
        () if is_drill => ("an Excellon drill file", EXCELLON),
        () if has_tag("SVG") => ("an SVG drawing", SVG),
        () if opens("ISO-10303-21") => ("a STEP model", DRAWING),
        () if is_ccsds("OEM") => ("a CCSDS OEM (an ephemeris)", ORBIT),
        () if is_ccsds("OPM") => ("a CCSDS OPM (a state vector)", ORBIT),
        () if is_ccsds("OCM") => ("a CCSDS OCM (an ephemeris)", ORBIT),
        () if is_ccsds("AEM") => ("a CCSDS AEM (an attitude history)", ATTITUDE),
        () if is_ccsds("APM") => ("a CCSDS APM (an attitude)", ATTITUDE),
        () if opens("STK.V.") && has("ATTITUDE") && !has("EPHEMERIS") => {
            ("an STK attitude file (.a)", ATTITUDE)
        }
        () if opens("STK.V.") => ("an STK ephemeris file (.e)", ORBIT),
        () => return Ok(()),
    };
    Err(refusal(what, cure))
}

/// Why a table has no header, if it is a matrix or lies on its side; and the line where that shows.
pub(super) fn other_layout(text: &str, layout: &TableLayout) -> Option<(Error, usize)> {
    let required = || layout.forms[0].iter().filter(|column| !column.is_optional);
    DELIMITERS.into_iter().find_map(|delimiter| {
        let cut = |line| -> Vec<&str> {
            let cells = str::split(line, delimiter).map(|cell| unquoted(cell.trim()));
            cells.filter(|cell| delimiter != ' ' || !cell.is_empty()).collect()
        };
        let rows: Vec<Vec<&str>> = opening(text).map(cut).collect();
        let read = |skipped: usize| {
            let separator = if delimiter == ' ' { r"\s+".to_owned() } else { delimiter.escape_default().to_string() };
            format!("import pandas\n    pandas.read_csv(FILE, sep=r\"{separator}\", skiprows={skipped}, dtype=str, index_col=0")
        };
        // A report that repeats X, Y and D for each hole is no matrix.
        let side = |column| {
            let is_own = |&at: &usize| rows[at].len() > 2 && Heading::new(rows[at][0]).fit(column).is_some();
            let mut own = (0..rows.len()).filter(is_own);
            own.next().filter(|_| own.next().is_none())
        };
        let has_numbers = |top: &usize| rows[*top..].iter().any(|row| row.get(2).and_then(|it| value(it)).is_some());
        if let Some(first) = required().map(side).min().flatten().filter(has_numbers) {
            let top = rows[..first].iter().rposition(|row| row.len() != rows[first].len()).map_or(0, |title| title + 1);
            let cure = format!(
                "transpose it. In Python:\n    {}, header=None).T.to_csv(\"table.csv\")",
                read(top)
            );
            let problem = "this table is a transposed matrix, with a row for each quantity";
            return Some((Error::new(problem, cure), top + 1));
        }
        let top = rows.windows(2).position(|pair| heads_matrix(&pair[0], &pair[1]))?;
        let [down, across, cell] = required().map(|column| column.name).collect::<Vec<_>>()[..] else {
            return None;
        };
        let cure = format!(
            "give each cell a row of {down},{across},{cell}. In Python, if {down} runs down the side:\n    \
             {}).rename_axis(index=\"{down}\", columns=\"{across}\").stack().rename(\"{cell}\").to_csv(\"table.csv\")",
            read(top)
        );
        Some((Error::new("this table is laid out as a matrix, with an axis along its top", cure), top + 1))
    })
}

fn value(cell: &str) -> Option<f64> {
    number::parse(number::split(cell)?.0)
}

/// Whether a line is a monotonic axis over a row of numbers. Its corner is no number, unless it is long.
fn heads_matrix(top: &[&str], row: &[&str]) -> bool {
    const LONG_AXIS: usize = 5;
    let corner = (top.len() + 1).saturating_sub(row.len());
    let axis: Option<Vec<f64>> = top.iter().skip(corner).map(|cell| value(cell)).collect();
    axis.is_some_and(|axis| {
        (axis.len() >= 2 && axis.len() + 1 == row.len() && corner <= 1)
            && (axis.is_sorted_by(|a, b| a < b) || axis.is_sorted_by(|a, b| a > b))
            && (corner == 0 || value(top[0]).is_none() || axis.len() >= LONG_AXIS)
            && row[..2].iter().all(|cell| value(cell).is_some())
    })
}
