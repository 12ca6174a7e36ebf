use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::Result;
use crate::testing::seeded;

const HOLES: Layout<3> =
    Layout { columns: ["x_mm", "y_mm", "diameter_mm"], with_id: false, most_rows: 5 };
const CLEAN: &str = "x_mm,y_mm,diameter_mm\n-1.5,2,0.25\n3,4.125,1\n";

fn read(bytes: &[u8], layout: &Layout<3>) -> Result<Vec<[f64; 3]>> {
    let text = read_stream(bytes, Path::new("t.csv"), 1 << 20)?.text;
    let mut rows = Vec::new();
    read_table(&text, "t.csv", layout, |row| {
        rows.push(row.numbers);
        Ok(())
    })?;
    Ok(rows)
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " , ").to_uppercase(),
        CLEAN.replace('\n', ",,\n,,,\n\n"),
        CLEAN.replace('-', "−").trim_end().to_owned(),
        format!("Plate 7, rev. 2, 2026\n# x_mm, y_mm and diameter_mm are \"as built\n\n{CLEAN}# end, really\n"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("# {}", CLEAN.replace(',', " ")),
        "Diameter (mm),note,Y [mm],x_mm\n0.25,\"a, \"\"b\"\"\nc\",2,-1.5\n#1,,9,9\n1,,4.125,3 # worn, a little".to_owned(),
        "\"x_mm\",\"y_mm\",\"diameter_mm\"\n\"-1,5\",\"2\",\"0,25\"\n\"3\",\"4,125\",\"1\"".to_owned(),
    ];
    for text in texts {
        let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let marked = [wide(u16::to_le_bytes, "\u{feff}"), wide(u16::to_be_bytes, "\u{feff}")];
        for bytes in
            marked.into_iter().chain([wide(u16::to_le_bytes, ""), text.clone().into_bytes()])
        {
            assert_eq!(
                read(&bytes, &HOLES),
                Ok(vec![[-1.5, 2.0, 0.25], [3.0, 4.125, 1.0]]),
                "{text}"
            );
        }
    }
    assert!(read(&[b"# \xb5m\n", CLEAN.as_bytes()].concat(), &HOLES).is_ok());
}

#[test]
fn what_is_ambiguous_or_broken_names_its_line_and_cause() {
    let head = "x_mm,y_mm,diameter_mm\n";
    let cases = [
        (format!("{head}1,5,2,5,0,5\n"), Some(2), "6 cells for 3 columns"),
        (format!("{head}1,2,1\n\n1,2\n"), Some(4), "diameter_mm is missing"),
        (format!("{head}1,2,1\n#N/A,2,1\n"), Some(3), "x_mm is `#N/A`"),
        (format!("{head}#REF!,#REF!,#REF!\n"), Some(2), "x_mm is `#REF!`"),
        (format!("{head}1,nan,1\n"), Some(2), "y_mm is `nan`"),
        (format!("{head}1,2,\"1\n3,4,1\n"), Some(2), "never closed"),
        (format!("{head}\"1,250\",2,1\n"), Some(2), "decimals or thousands"),
        (format!("1,2,3\n{head}1,2,1\n"), Some(1), "before any header"),
        (format!("{head}{}", "1,2,3\n".repeat(6)), None, "limit of 5"),
        (head.to_owned(), Some(1), "no rows"),
        ("x_mm;y_mm;diameter_mm\n1.250;2;1\n3;4;0,5\n".to_owned(), Some(3), "may mark thousands"),
        ("title\nx_mm,y_mm,radius_mm\n1,2,3\n".to_owned(), Some(2), "no column diameter_mm"),
        ("x_mm,y_mm,diameter_mm,X_MM\n".to_owned(), Some(1), "two columns"),
        (format!("name,{head}#7,1,2,3\n"), Some(2), "may be a comment"),
        ("PK\x03\x04".to_owned(), None, "workbook"),
        (String::new(), None, "empty"),
    ];
    for (text, line, cause) in cases {
        let error = read(text.as_bytes(), &HOLES).unwrap_err();
        assert!(error.line() == line && error.problem().contains(cause), "{text}: {error}");
        assert!(error.to_string().starts_with("t.csv"));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn broken_tables_give_finite_rows_or_an_error(
        edits in prop::collection::vec((0..60_usize, prop_oneof![any::<u8>(), prop::sample::select(b"\",;\t\n #.-e".to_vec())]), 0..8),
        with_id: bool,
    ) {
        let mut bytes = CLEAN.as_bytes().to_vec();
        for (place, byte) in edits {
            bytes.insert(place.min(bytes.len()), byte);
        }
        match read(&bytes, &Layout { with_id, ..HOLES }) {
            Ok(rows) => prop_assert!(rows.iter().flatten().all(|number| number.is_finite())),
            Err(error) => prop_assert!(error.to_string().starts_with("t.csv") && !error.cure().is_empty()),
        }
    }
}
