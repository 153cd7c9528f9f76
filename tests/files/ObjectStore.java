import java.io.*;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.*;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.*;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.util.Progressable;

/**
 * store://bucket/PATH is the local PATH, under an object store's rules: a file appears when it is
 * closed, a rename copies file by file and then deletes, and a rename onto a file throws.
 */
public class ObjectStore extends FileSystem {
  private final RawLocalFileSystem local = new RawLocalFileSystem();
  private long allowed = -1;

  /** After so many changes every further one fails, as if the process were gone. -1 is never. */
  public synchronized void allow(long changes) {
    allowed = changes;
  }

  private synchronized void change() throws IOException {
    if (allowed == 0) throw new IOException("the store is out of reach");
    if (allowed > 0) allowed--;
  }

  private File file(Path path) {
    return new File(makeQualified(path).toUri().getPath());
  }

  private void put(File source, File target) throws IOException {
    change();
    target.getParentFile().mkdirs();
    File whole = File.createTempFile("object", null);
    Files.copy(source.toPath(), whole.toPath(), StandardCopyOption.REPLACE_EXISTING);
    Files.move(whole.toPath(), target.toPath(), StandardCopyOption.REPLACE_EXISTING);
  }

  private void copy(File source, File target) throws IOException {
    if (source.isFile()) {
      put(source, target);
      return;
    }
    target.mkdirs();
    for (File child : source.listFiles()) copy(child, new File(target, child.getName()));
  }

  private void remove(File file) throws IOException {
    if (file.isDirectory()) for (File child : file.listFiles()) remove(child);
    change();
    file.delete();
  }

  @Override
  public void initialize(URI uri, Configuration conf) throws IOException {
    super.initialize(uri, conf);
    setConf(conf);
    local.initialize(URI.create("file:///"), conf);
  }

  @Override
  public FSDataOutputStream create(
      Path path, FsPermission mode, boolean overwrite, int buffer, short n, long block,
      Progressable progress) throws IOException {
    File target = file(path);
    if (target.isDirectory() || (target.exists() && !overwrite)) {
      throw new FileAlreadyExistsException(path.toString());
    }
    File upload = File.createTempFile("upload", null);
    OutputStream stream = new FileOutputStream(upload) {
      @Override
      public void close() throws IOException {
        super.close();
        try {
          if (upload.exists()) put(upload, target);
        } finally {
          upload.delete();
        }
      }
    };
    return new FSDataOutputStream(new BufferedOutputStream(stream), null);
  }

  @Override
  public boolean rename(Path from, Path to) throws IOException {
    File source = file(from), target = file(to);
    if (!source.exists()) throw new FileNotFoundException(from.toString());
    if (target.isFile()) throw new FileAlreadyExistsException(to.toString());
    if (target.isDirectory() && source.isFile()) target = new File(target, source.getName());
    else if (target.isDirectory() && target.list().length > 0) return false;
    copy(source, target);
    remove(source);
    return true;
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    File file = file(path);
    if (!file.exists()) return false;
    if (!recursive && file.isDirectory() && file.list().length > 0) {
      throw new PathIsNotEmptyDirectoryException(path.toString());
    }
    remove(file);
    return true;
  }

  @Override
  public boolean mkdirs(Path path, FsPermission mode) throws IOException {
    if (!file(path).isDirectory()) change();
    return file(path).mkdirs() || file(path).isDirectory();
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    File file = file(path);
    if (!file.exists()) throw new FileNotFoundException(path.toString());
    long size = file.isFile() ? file.length() : 0;
    return new FileStatus(
        size, file.isDirectory(), 1, 32 << 20, file.lastModified(), makeQualified(path));
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    String[] names = file(path).list();
    if (names == null) return new FileStatus[] {getFileStatus(path)};
    List<FileStatus> found = new ArrayList<>();
    for (String name : names) {
      try {
        found.add(getFileStatus(new Path(path, name)));
      } catch (FileNotFoundException gone) {
        // It was deleted while the folder was listed.
      }
    }
    return found.toArray(new FileStatus[0]);
  }

  @Override
  public FSDataInputStream open(Path path, int buffer) throws IOException {
    return local.open(new Path("file", null, file(path).getPath()), buffer);
  }

  @Override
  public FSDataOutputStream append(Path path, int buffer, Progressable progress) {
    throw new UnsupportedOperationException("objects cannot be appended to");
  }

  @Override
  public URI getUri() {
    return URI.create("store://bucket");
  }

  @Override
  public Path getWorkingDirectory() {
    return new Path("store://bucket/");
  }

  @Override
  public void setWorkingDirectory(Path path) {}
}
