"""Importing this package starts Java, so that its modules can import Orekit's classes."""

import jpype
import orekit_jpype

from benchmarks.peers import DATA

orekit_jpype.initVM(vmargs="-XX:+UseSerialGC,-Xms2g,-Xmx2g")
_crawler = jpype.JClass("org.orekit.data.DirectoryCrawler")(jpype.JClass("java.io.File")(str(DATA / "orekit")))
jpype.JClass("org.orekit.data.DataContext").getDefault().getDataProvidersManager().addProvider(_crawler)
