//! The grammars that are built into Amethyst: the standard rules, `Dataflow`, the log formats, and its own syntax.
//!
//! This crate is internal and its interface changes without notice. Use `amethyst-parser`.

#![forbid(unsafe_code)]

/// The source of the grammar `Amethyst`, which every other grammar inherits.
pub const STANDARD: &str = include_str!("../standard.ame");

/// The grammar of `.ame` files, with colours and recovery from mistakes.
pub const SYNTAX: &str = include_str!("../amethyst.ame");

/// A bundled log format. Its rule `start` matches one record.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// As `--format` takes it.
    pub name: &'static str,
    /// The grammar that the source defines, which any grammar may inherit without an import.
    pub grammar: &'static str,
    pub summary: &'static str,
    pub source: &'static str,
    /// What the first line of a record can look like, so that detection need not compile a format that cannot fit.
    ///
    /// Each is a wildcard pattern for the start of the line, after any indentation. `0` is a run of digits, `?` any one
    /// byte or such a run, and `*` anything. One that begins with `!` is for a header, under which any line may fit.
    /// A format with none is never detected.
    pub signatures: &'static [&'static str],
}

impl Format {
    pub fn is_detected(&self) -> bool {
        !self.signatures.is_empty()
    }

    /// The lines of a log that the head of its source shows.
    pub fn examples(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        let lines = self.source.lines().skip_while(|line| !line.starts_with("#   "));
        lines.map_while(|line| line.strip_prefix("#   "))
    }
}

macro_rules! formats {
    ($($name:literal $grammar:ident $summary:literal $signatures:tt)*) => {
        &[$(Format {
            name: $name,
            grammar: stringify!($grammar),
            summary: $summary,
            signatures: &$signatures,
            source: include_str!(concat!("../formats/", $name, ".ame")),
        }),*]
    };
}

/// Detection takes the earlier format on a tie, so each stands before those that also accept its records.
pub const FORMATS: &[Format] = formats! {
    "access"        Access       "Apache and nginx access logs, common and combined"
        ["* [0/???/0:0:0:0 ?0]*\""]
    "access-vhost"  AccessVhost  "access logs with the virtual host in front"
        ["* * * *[0/???/0:0:0:0 ?0]*\""]
    "alb"           Alb          "Amazon's Application and Classic Load Balancers"
        ["*0-0-0T0:0:0*Z *:0 * * * * * * * * \""]
    "apache-error"  ApacheError  "Apache error logs, 2.2 and 2.4"
        ["[??? ??? *0:0:0*] [", "[0-0-0?0:0:0*] ["]
    "nginx-error"   NginxError   "nginx error logs"
        ["0/0/0 0:0:0 [*] 0#0:"]
    "cef"           Cef          "ArcSight's Common Event Format"
        ["*CEF:*|*|"]
    "cri"           Cri          "Kubernetes container logs, from containerd and CRI-O"
        ["0-0-0T0:0:0* std??? "]
    "haproxy"       Haproxy      "HAProxy's HTTP, TCP and error logs"
        ["*:0 [0/???/0:0:0:0*] "]
    "syslog"        Syslog       "RFC 3164, RFC 5424, and syslog files on disk"
        ["<", "0 ", "0: ", ":", "??? *0:0", "* 0 0:0:0", "0-0-0T", "0-0-0t", "*%*-*:"]
    "glog"          Glog         "glog, Abseil and klog"
        ["?0 0:0:0", "ERROR: logging before", "!Log file created", "!Running ", "!Binary: ",
         "!Application fingerprint", "!Log line format", "!Previous log", "!Next log", "!CONTINUED IN",
         "!WARNING: *og* before "]
    "postgres"      Postgres     "PostgreSQL server logs"
        ["0-0-0 0:0:0*:  "]
    "java"          Java         "log4j, logback, Spring Boot, Hadoop, Spark, ZooKeeper and others"
        ["0-*0:0:0", "0/0/0", "0:0:0", "0 ", "[", "*[*] 0-0-0"]
    "python"        Python       "Python's logging module and common frameworks"
        ["0-0-0?0:0:0", "[0-0-0?0:0:0", "INFO*:*:", "WARNING*:*:", "ERROR*:*:", "DEBUG*:*:", "CRITICAL*:*:",
         "TRACE*:*:", "SUCCESS*:*:"]
    "w3c"           W3c          "the W3C extended format of IIS and CloudFront"
        ["!#", "0-0-0 0:0:0 "]
    "json"          Json         "JSON Lines"
        ["{"]
    "logfmt"        Logfmt       "key=value pairs"
        ["*="]
    "pairs"         Pairs        "key=value anywhere in a text, for a field that is parsed again"
        []
    "query"         Query        "the pairs after the ? of a URL, for a field that is parsed again"
        []
};

pub fn format(name: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.name == name)
}

/// A grammar that any other may name without an import. It is loaded only if one does.
#[derive(Clone, Copy, Debug)]
pub struct Bundled {
    /// What messages call its source.
    pub name: &'static str,
    pub grammar: &'static str,
    pub source: &'static str,
}

/// The bundled grammars that are not formats.
const PARENTS: &[Bundled] = &[
    Bundled { name: "dataflow", grammar: "Dataflow", source: include_str!("../dataflow.ame") },
    Bundled { name: "log-parts", grammar: "LogParts", source: include_str!("../log-parts.ame") },
];

pub fn bundled() -> impl Iterator<Item = Bundled> {
    let formats = FORMATS.iter().map(|&Format { name, grammar, source, .. }| Bundled { name, grammar, source });
    formats.chain(PARENTS.iter().copied())
}
