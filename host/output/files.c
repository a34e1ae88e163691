#include "output/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bf_path_name bf_path_in(const char *folder, const char *name) {
    bf_path_name path;
    snprintf(path.text, sizeof path.text, "%.*s/%.100s", BF_PATH_SIZE, folder, name);
    return path;
}

bf_path_name bf_numbered_name(const char *stem, int number, const char *extension) {
    bf_path_name name;
    snprintf(name.text, sizeof name.text, "%s_%03d.%s", stem, number, extension);
    return name;
}

void bf_file_begin(bf_file *file, const char *folder, const char *name) {
    char hidden[100];
    snprintf(hidden, sizeof hidden, ".%.80s" BF_PARTIAL_SUFFIX, name);
    *file = (bf_file){.folder = folder,
                      .path = bf_path_in(folder, name),
                      .temporary = bf_path_in(folder, hidden)};
    file->descriptor = open(file->temporary.text, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    file->error = file->descriptor < 0 ? errno : 0;
}

void bf_file_write_at(bf_file *file, int64_t offset, const void *data, size_t bytes) {
    const int64_t end = offset + (int64_t)bytes;
    for (int64_t at = offset; at < end && file->error == 0;) {
        const ssize_t written =
            pwrite(file->descriptor, (const char *)data + (at - offset), (size_t)(end - at), at);
        if (written > 0) {
            at += written;
        } else if (written == 0 || errno != EINTR) {
            file->error = written == 0 ? EIO : errno;
        }
    }
    if (file->error == 0 && bytes >= 1 << 18) { /* the disk may start while we compute the rest */
        sync_file_range(file->descriptor, offset, (off_t)bytes, SYNC_FILE_RANGE_WRITE);
    }
    file->size = end > file->size ? end : file->size;
}

void bf_file_append(bf_file *file, const void *data, size_t bytes) {
    bf_file_write_at(file, file->size, data, bytes);
}

static void note_error(bf_file *file, int outcome) {
    if (outcome != 0 && file->error == 0) {
        file->error = errno;
    }
}

/* So that the new name outlasts a loss of power. Not every file system can. */
static void flush_folder(const char *folder) {
    const int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0) {
        fsync(descriptor);
        close(descriptor);
    }
}

bf_status bf_file_finish(bf_file *file, bf_status status) {
    if (status == BF_OK && file->error == 0 && fsync(file->descriptor) != 0 && errno != EINVAL) {
        file->error = errno;
    }
    if (file->descriptor >= 0) {
        note_error(file, close(file->descriptor));
    }
    if (status == BF_OK && file->error == 0) {
        note_error(file, rename(file->temporary.text, file->path.text));
    }
    if (status == BF_OK && file->error == 0) {
        flush_folder(file->folder);
        return BF_OK;
    }
    unlink(file->temporary.text);
    if (file->error == 0) {
        return status;
    }
    return BF_FAIL(
        BF_FAILED,
        "cannot write %s: %s. Earlier files are complete; make room or fix the cause, and "
        "run again with --resume",
        file->path.text, strerror(file->error));
}

size_t bf_read_at(int descriptor, int64_t offset, void *data, size_t bytes) {
    size_t done = 0;
    while (done < bytes) {
        const ssize_t got =
            pread(descriptor, (char *)data + done, bytes - done, offset + (off_t)done);
        if (got == 0 || (got < 0 && errno != EINTR)) {
            break;
        }
        done += got > 0 ? (size_t)got : 0;
    }
    return done;
}
