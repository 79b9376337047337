//! The paper's data sets, under the names that their publishers give them.

use std::path::{Path, PathBuf};

use crate::io::DataReader;
use crate::{Dataset, Error, Result};

pub struct Source {
    /// The first that exists is read, with or without the `.bz2` in which LIBSVM's site packs files.
    names: &'static [&'static str],
    origin: &'static str,
    features: usize,
    pub rows: usize,
    /// Whether the file is sorted by class, so that its rows must be taken at even intervals.
    sorted: bool,
}

pub const CCPP: Source = Source {
    names: &["Folds5x2_pp.xlsx", "CCPP/Folds5x2_pp.xlsx", "Folds5x2_pp.csv"],
    origin: "unpack it from https://archive.ics.uci.edu/dataset/294/combined+cycle+power+plant",
    features: 4,
    rows: 9000,
    sorted: false,
};

pub const SKIN: Source = Source {
    names: &["Skin_NonSkin.txt", "skin+segmentation.zip", "skin_nonskin"],
    origin: "get it from https://archive.ics.uci.edu/dataset/229/skin+segmentation",
    features: 3,
    rows: 5000,
    sorted: true,
};

pub const IJCNN: Source = Source {
    names: &["ijcnn1.val", "ijcnn1", "ijcnn1.tr", "ijcnn1.trn"],
    origin: "get it from https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary.html#ijcnn1",
    features: 22,
    rows: 2000,
    sorted: false,
};

pub const SPACE: Source = Source {
    names: &["space_ga", "space_ga_scale"],
    origin: "get it from https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/regression.html#space_ga",
    features: 6,
    rows: 3107,
    sorted: false,
};

impl Source {
    pub fn find(&self, folder: &Path) -> Option<PathBuf> {
        let names = self.names.iter().flat_map(|name| [name.to_string(), format!("{name}.bz2")]);
        names.map(|name| folder.join(name)).find(|path| path.is_file())
    }

    /// The file's usual name, and where to get it.
    pub fn wanted(&self) -> String {
        format!("{} ({})", self.names[0], self.origin)
    }

    pub fn read(&self, path: &Path) -> Result<Dataset> {
        let reader = if self.sorted { DataReader::new() } else { DataReader::new().rows(self.rows) };
        let all = reader.read(path)?.dataset;
        if all.features() != self.features || all.rows() < self.rows {
            return Err(Error::Invalid(format!(
                "{} has {} rows of {} features, but the paper takes {} rows of {} from {}",
                path.display(),
                all.rows(),
                all.features(),
                self.rows,
                self.features,
                self.wanted()
            )));
        }
        let rows = || (0..self.rows).map(|k| k * (all.rows() / self.rows));
        let values = rows().flat_map(|row| all.row(row)).copied().collect();
        Dataset::new(self.features, values, rows().map(|row| all.targets()[row]).collect())
    }
}
